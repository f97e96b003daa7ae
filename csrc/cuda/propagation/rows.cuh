// The first half of a round: each row on the agenda works out its activities from the last round's
// bounds, and proposes better ones. This follows "Accelerating Domain Propagation: an Efficient
// GPU-Parallel Algorithm over Sparse Matrices".
#pragma once

#include "cuda/propagation/state.cuh"
#include "cuda/propagation/weight.cuh"

namespace mipgpu::cuda {

template <class V>
struct Term {
  int32_t literal;
  Weight<V> weight;
  V own, opposite;  // in the even half; the odd half has the two bounds exchanged
};

// All that one reduction finds out about a row.
template <class V>
struct RowSums {
  Activity<V> even, odd;
  V reach{};  // the least negated_reach() of a term

  __device__ void add(const Term<V>& term) {
    even.add(term.weight.as_factor_of(term.own), term.own);
    odd.add(term.weight.as_factor_of(term.opposite), term.opposite);
    reach = min_of(reach, negated_reach(term.weight.least(), term.own, term.opposite));
  }
};

struct MergeSums {
  template <class V>
  __device__ RowSums<V> operator()(RowSums<V> a, const RowSums<V>& b) const {
    a.even.merge(b.even);
    a.odd.merge(b.odd);
    a.reach = min_of(a.reach, b.reach);
    return a;
  }
};

// A half that can tighten nothing has an excess of -inf.
template <class V>
struct RowSlacks {
  Slack<V> even, odd;

  static __device__ bool is_quiet(const Slack<V>& half) { return half.excess == splat<V>(-kInf); }
  __device__ bool is_quiet() const { return is_quiet(even) && is_quiet(odd); }
};

// One thread's work on a row for one member: every `step`-th term, from the `first` on.
template <class V>
struct RowWork {
  const PropagationView<V>& view;
  const int64_t member;
  const int32_t row, round;
  const int first, step;

  __device__ Progress& progress() const { return view.progress_of_row(member, row); }

  __device__ RowSums<V> sum() const {
    RowSums<V> sums;
    for_each_term([&](const Term<V>& term) { sums.add(term); });
    return sums;
  }

  // Given the sums of the whole row. Also notes if it is violated.
  __device__ void finish(const RowSums<V>& sums) const {
    const Interval<V> sides = view.sides_of(member, row);
    const RowSlacks<V> slacks{slack(sums.even, sums.reach, -sides.negated_upper),
                              slack(sums.odd, sums.reach, -sides.lower)};
    if (slacks.is_quiet()) return;
    for_each_term([&](const Term<V>& term) {
      const bool by_even =
          propose(term.literal ^ 1, term.weight, term.own, term.opposite, slacks.even);
      const bool by_odd = propose(term.literal, term.weight, term.opposite, term.own, slacks.odd);
      if (by_even || by_odd) ask_for_column(term.literal >> 1);
    });
  }

 private:
  template <class Visit>
  __device__ __forceinline__ void for_each_term(Visit visit) const {
    const int32_t end = view.plan.row_start[row + 1];
    for (int32_t k = view.plan.row_start[row] + first; k < end; k += step) {
      const int32_t literal = view.plan.literal[k], odd = literal & 1;
      const V weight = view.plan.weight[k];
      const Interval<V> x = view.bounds[view.column_at(member, literal >> 1)];
      if (weight != 0) visit(Term<V>{literal, {weight}, x.of(odd), x.of(!odd)});
    }
  }

  __device__ Slack<V> slack(const Activity<V>& activity, V reach, V side) const {
    Slack<V> half = Slack<V>::of(activity, side, view.tol);
    const bool violated = half.violated(side, view.tol);
    if (violated) progress().fail_in(round);
    if (violated || half.infinite > 1 || reach >= half.excess) half.excess = splat<V>(-kInf);
    return half;
  }

  // Says whether the half row improves the target's bound.
  __device__ bool propose(int32_t target, Weight<V> weight, V own, V current,
                          const Slack<V>& half) const {
    if (RowSlacks<V>::is_quiet(half)) return false;
    // Only for an unbounded term does candidate() divide a positive excess.
    const V divisor = weight.as_divisor(own == splat<V>(-kInf) && half.excess > 0);
    const V bound = half.candidate(divisor, own, view.is_integer(target >> 1), view.tol);
    if (!improves(bound, current, view.tol)) return false;
    Interval<V>& best = view.proposed[view.column_at(member, target >> 1)];
    atomic_max(target & 1 ? &best.negated_upper : &best.lower, bound);
    return true;
  }

  __device__ void ask_for_column(int32_t j) const {
    const Item column{static_cast<int32_t>(member >> view.tiling.lane_bits), j};
    if (!view.columns.ask_for(column, 1u << (member & (view.tiling.lanes() - 1)))) return;
    view.columns.list(column, view.plan.columns[j].length, view.control->columns[round & 1]);
  }
};

// Over the threads of a team that work for the same member.
template <bool kTiled, class V>
__device__ __forceinline__ RowSums<V> merge_in_team(const RowSums<V>& own, int team) {
  if constexpr (kTiled) {
    return team > kWarpSize ? reduce_across_warps<kBlockSize / kWarpSize>(own, MergeSums()) : own;
  } else {
    return team > kWarpSize ? block_reduce(own, MergeSums()) : warp_reduce(own, MergeSums(), team);
  }
}

template <bool kTiled, class V>
__device__ __forceinline__ void propose_bounds(const PropagationView<V>& view, int32_t round) {
  view.rows.template work_off<kTiled>(view.control->rows[round & 1], [&](const Task& task) {
    const Share<kTiled> share{task};
    const RowWork<V> work{view,  share.member(), task.item.index,
                          round, share.part(),   share.parts()};
    const bool wanted = share.was_asked_for() && work.progress().takes_part_in(round);
    const RowSums<V> sums = merge_in_team<kTiled>(wanted ? work.sum() : RowSums<V>{}, task.team);
    if (wanted) work.finish(sums);
  });
}

}  // namespace mipgpu::cuda
