// The first half of a round: each row works out its activities from the last round's bounds, and
// proposes better ones. This is the CSR-adaptive kernel of "Accelerating Domain Propagation: an
// Efficient GPU-Parallel Algorithm over Sparse Matrices".
#pragma once

#include "cuda/propagation/state.cuh"

namespace mipgpu::cuda {

inline constexpr int kRowBlockWarps = kRowBlockThreads / kWarpSize;

template <class V>
struct Term {
  V weight, own, opposite;  // in the even half; the odd half has the two bounds exchanged
};

// All that one reduction finds out about a row.
template <class V>
struct RowSums {
  Activity<V> even, odd;
  V reach{};  // the least negated_reach() of a term

  __device__ void add(const Term<V>& term) {
    even.add(term.weight, term.own);
    odd.add(term.weight, term.opposite);
    reach = min_of(reach, negated_reach(term.weight, term.own, term.opposite));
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

// One member's work on the rows of one model.
template <class V>
struct RowWork {
  const PropagationView<V>& view;
  const int64_t member;
  const int32_t model, round;

  __device__ bool is_wanted() const {
    return member < view.tiling.members && view.progress_of(member, model).takes_part_in(round);
  }

  __device__ Term<V> term(int32_t k) const {
    const int32_t literal = view.plan.literal[k], odd = literal & 1;
    const Interval<V> x = view.bounds[view.column_at(member, literal >> 1)];
    return {view.plan.weight[k], x.of(odd), x.of(!odd)};
  }

  // Of every `step`-th term, from the row's `first` on.
  __device__ RowSums<V> sum(int32_t row, int first, int step) const {
    RowSums<V> sums;
    const int32_t end = view.plan.row_start[row + 1];
    for (int32_t k = view.plan.row_start[row] + first; k < end; k += step) sums.add(term(k));
    return sums;
  }

  // Also notes a violated row.
  __device__ RowSlacks<V> slacks(int32_t row, const RowSums<V>& sums) const {
    const Interval<V> sides = view.sides_of(member, view.plan.given_row[row]);
    return {slack(sums.even, sums.reach, -sides.negated_upper),
            slack(sums.odd, sums.reach, -sides.lower)};
  }

  __device__ void propose(int32_t k, const Term<V>& term, const RowSlacks<V>& slacks) const {
    const int32_t literal = view.plan.literal[k];
    propose(literal ^ 1, term.weight, term.own, term.opposite, slacks.even);
    propose(literal, term.weight, term.opposite, term.own, slacks.odd);
  }

  // For the terms that sum() took, given the sums of the whole row.
  __device__ void finish(int32_t row, int first, int step, const RowSums<V>& sums) const {
    const RowSlacks<V> both = slacks(row, sums);
    if (both.is_quiet()) return;
    const int32_t end = view.plan.row_start[row + 1];
    for (int32_t k = view.plan.row_start[row] + first; k < end; k += step)
      propose(k, term(k), both);
  }

 private:
  __device__ Slack<V> slack(const Activity<V>& activity, V reach, V side) const {
    Slack<V> half = Slack<V>::of(activity, side, view.tol);
    const bool violated = half.violated(side, view.tol);
    if (violated) view.progress_of(member, model).fail_in(round);
    if (violated || half.infinite > 1 || reach >= half.excess) half.excess = splat<V>(-kInf);
    return half;
  }

  __device__ void propose(int32_t target, V weight, V own, V current, const Slack<V>& half) const {
    if (RowSlacks<V>::is_quiet(half)) return;
    const V bound = half.candidate(weight, own, view.is_integer(target >> 1), view.tol);
    if (!improves(bound, current, view.tol)) return;
    Interval<V>& best = view.proposed[view.column_at(member, target >> 1)];
    atomic_max(target & 1 ? &best.negated_upper : &best.lower, bound);
  }
};

// CSR-stream. A thread loads a term, then sums a row from shared memory, then proposes for its
// term.
template <class V>
__device__ __forceinline__ void stream_rows(const RowWork<V>& work, const RowBlock& block) {
  __shared__ Term<V> terms[kRowBlockThreads];
  __shared__ RowSlacks<V> slacks[kRowBlockThreads];
  __shared__ int32_t row_of_term[kRowBlockThreads];
  const int32_t* start = work.view.plan.row_start;
  const int32_t thread = threadIdx.x, first = start[block.begin], row = block.begin + thread;
  const bool has_term = first + thread < start[block.end];

  Term<V> term{};
  if (has_term) terms[thread] = term = work.term(first + thread);
  __syncthreads();
  if (row < block.end) {
    RowSums<V> sums;
    for (int32_t k = start[row] - first, end = start[row + 1] - first; k < end; ++k) {
      sums.add(terms[k]);
      row_of_term[k] = thread;
    }
    slacks[thread] = work.slacks(row, sums);
  }
  __syncthreads();
  // The next row block writes only `terms` before its first barrier, so none is needed after this.
  if (has_term) work.propose(first + thread, term, slacks[row_of_term[thread]]);
}

// The threads of the block all work for the same member.
template <class V>
__device__ __forceinline__ void propagate_for_member(const RowWork<V>& work,
                                                     const RowBlock& block) {
  if (!work.is_wanted()) return;
  if (block.method == RowMethod::kStream) return stream_rows(work, block);

  // CSR-vector.
  const bool whole_block = block.method == RowMethod::kBlock;
  const int team = whole_block ? kRowBlockThreads : kWarpSize, rank = threadIdx.x & (team - 1);
  const int32_t row = block.begin + (whole_block ? 0 : threadIdx.x / kWarpSize);
  if (row >= block.end) return;
  const RowSums<V> own = work.sum(row, rank, team);
  work.finish(row, rank, team,
              whole_block ? block_reduce(own, MergeSums()) : warp_reduce(own, MergeSums()));
}

// Each lane works for a member of its own, and the warps share out the rows, or a long row's terms.
template <class V>
__device__ __forceinline__ void propagate_for_tile(const RowWork<V>& work, const RowBlock& block) {
  const int warp = threadIdx.x / kWarpSize;
  const bool wanted = work.is_wanted();
  if (block.method != RowMethod::kBlock) {
    for (int32_t row = block.begin + warp; wanted && row < block.end; row += kRowBlockWarps) {
      work.finish(row, 0, 1, work.sum(row, 0, 1));
    }
    return;
  }
  const RowSums<V> own = wanted ? work.sum(block.begin, warp, kRowBlockWarps) : RowSums<V>{};
  const RowSums<V> sums = reduce_across_warps<kRowBlockWarps>(own, MergeSums());
  if (wanted) work.finish(block.begin, warp, kRowBlockWarps, sums);
}

// For any number of blocks of kRowBlockThreads.
template <bool kTiled, class V>
__device__ __forceinline__ void propose_bounds(const PropagationView<V>& view, int32_t round) {
  const int64_t count = view.tiling.tiles() * view.plan.num_blocks;
  for (int64_t item = blockIdx.x; item < count; item += gridDim.x) {
    const int64_t tile = item / view.plan.num_blocks;
    const RowBlock block = view.plan.blocks[item - tile * view.plan.num_blocks];
    if constexpr (kTiled) {
      const int64_t member = tile * kWarpSize + threadIdx.x % kWarpSize;
      propagate_for_tile<V>({view, member, block.model, round}, block);
    } else {
      propagate_for_member<V>({view, tile, block.model, round}, block);
    }
  }
}

}  // namespace mipgpu::cuda
