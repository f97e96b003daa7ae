// Moves the members' vectors between the caller's arrays and the tiles.
#pragma once

#include "cuda/propagation/checks.cuh"
#include "cuda/propagation/state.cuh"

namespace mipgpu::cuda {

// The caller's arrays run along the index and the tiles along the member. A warp takes a patch of
// 8 indices by 4 members, and so uses whole sectors of memory on both sides.
inline constexpr int kPatchBits = 3;

MIPGPU_INLINE int64_t transfer_size(const Tiling& tiling, int32_t length) {
  return tiling.size(ceil_div(length, 1 << kPatchBits)) << kPatchBits;
}

// Calls visit(member, index).
template <class Visit>
__device__ __forceinline__ void for_each_element(const Tiling& tiling, int32_t length,
                                                 Visit visit) {
  const int32_t patches = ceil_div(length, 1 << kPatchBits);
  for_each_index(transfer_size(tiling, length), [&](int64_t at) {
    const int64_t patch = at >> (kPatchBits + tiling.lane_bits), tile = patch / patches;
    const int64_t member = (tile << tiling.lane_bits) + (at >> kPatchBits & (tiling.lanes() - 1));
    const int64_t index = ((patch - tile * patches) << kPatchBits) + (at & ((1 << kPatchBits) - 1));
    if (member < tiling.members && index < length) visit(member, static_cast<int32_t>(index));
  });
}

// Where a NaN is. The first place has the largest code, and no place has code 0.
struct NanPlace {
  enum Vector { kLb, kUb, kLhs, kRhs };
  uint64_t member, vector, index;

  __device__ unsigned long long code() const { return ~(member << 32 | vector << 30 | index); }
  static NanPlace of(uint64_t code) { return {~code >> 32, ~code >> 30 & 3, ~code & 0x3fffffff}; }
};

// `lower` says where x.lower came from.
template <class V>
__device__ void note_nan(const Interval<V>& x, NanPlace lower, Progress& progress,
                         Control& control) {
  const bool in_lower = x.lower != x.lower;
  if (!in_lower && x.negated_upper == x.negated_upper) return;
  lower.vector += !in_lower;
  atomicMax(&control.first_nan, lower.code());
  progress.has_nan = true;
  progress.fail_in(0);
}

// What has yet to be checked when the members are loaded.
struct Unchecked {
  bool plan;  // against Control::fingerprint
  RawFlags flags;
  uint8_t* integrality;  // where the flags go, or null if there are none
};

template <class V>
__device__ __forceinline__ bool load_flag(const PropagationView<V>& view,
                                          const Unchecked& unchecked, int64_t member, int32_t j) {
  if (!unchecked.integrality) return view.is_integer(j);
  const int flag = unchecked.flags[j];
  if (member == 0) {
    if (flag < 0) note(view.control->fault, Fault::kIntegrality);
    unchecked.integrality[j] = flag > 0;
  }
  return flag > 0;
}

// The first round has every row on its agenda.
template <class V>
__device__ __forceinline__ void bin_rows(const PropagationView<V>& view) {
  const Tiling tiling = view.tiling;
  for_each_index(tiling.tiles() * view.plan.cols,
                 [&](int64_t at) { view.columns.members[at] = 0; });
  for_each_index(tiling.tiles() * view.plan.rows, [&](int64_t at) {
    const int64_t tile = at / view.plan.rows;
    const int64_t members = min_of<int64_t>(tiling.members - tile * tiling.lanes(), tiling.lanes());
    view.rows.members[at] = kAllLanes >> (kWarpSize - members);
    view.list_row({static_cast<int32_t>(tile), static_cast<int32_t>(at % view.plan.rows)}, 1);
  });
}

template <class V>
__global__ void load_members(PropagationView<V> view, PropagationBatch<V> batch,
                             Unchecked unchecked) {
  Control& control = *view.control;
  if (found_up_to(control.fault, Fault::kSumOfRepeats)) return;
  if (unchecked.plan && *view.plan.seal != control.fingerprint) {
    if (is_first_thread()) note(control.fault, Fault::kPlan);
    return;
  }
  for_each_element(view.tiling, view.plan.cols, [&](int64_t member, int32_t j) {
    Progress& progress = view.progress_of_column(member, j);
    const bool integer = load_flag(view, unchecked, member, j);
    Interval<V> x{initial_bound<V>(batch.lb[member][j], integer, view.tol),
                  initial_bound<V>(-batch.ub[member][j], integer, view.tol)};
    note_nan(x, {uint64_t(member), NanPlace::kLb, uint64_t(j)}, progress, control);
    if (settle_domain(x.lower, x.negated_upper, integer, view.tol)) progress.fail_in(0);
    view.bounds[view.column_at(member, j)] = x;
    view.proposed[view.column_at(member, j)] = {splat<V>(-kInf), splat<V>(-kInf)};
  });
  for_each_element(view.tiling, view.plan.rows, [&](int64_t member, int32_t i) {
    Progress& progress = view.progress_of_row(member, i);
    const Interval<V> sides{with_infinities<V>(batch.lhs[member][i]),
                            with_infinities<V>(-batch.rhs[member][i])};
    note_nan(sides, {uint64_t(member), NanPlace::kLhs, uint64_t(i)}, progress, control);
    if (is_empty(sides.lower, sides.negated_upper, view.tol)) progress.fail_in(0);
    if (view.sides_differ || member == 0) view.sides_of(member, i) = sides;
  });
  bin_rows(view);
}

// After a fault, the only bounds that are known to be valid are the given ones.
template <class V>
__global__ void store_results(PropagationView<V> view, PropagationBatch<V> batch) {
  const bool faulty = view.control->fault.kind() != Fault::kNone;
  for_each_element(view.tiling, view.plan.cols, [&](int64_t member, int32_t j) {
    const Interval<V> x = faulty ? Interval<V>{with_infinities<V>(batch.lb[member][j]),
                                               with_infinities<V>(-batch.ub[member][j])}
                                 : view.bounds[view.column_at(member, j)];
    batch.new_lb[member][j] = without_negative_zero(x.lower);
    batch.new_ub[member][j] = without_negative_zero(-x.negated_upper);
  });
  for_each_index(batch.size * view.plan.models, [&](int64_t at) {
    const Progress& progress = view.progress[at];
    int32_t rounds = view.control->rounds;
    Status status = rounds == view.max_rounds ? kIterationLimit : kTimeLimit;
    if (faulty) {
      status = kNumericalError;
    } else if (progress.failure) {
      status = progress.has_nan ? kNumericalError : kInfeasible;
      rounds = progress.failure - 1;
    } else if (progress.last_change < rounds) {
      status = kOptimal;
      rounds = progress.last_change + 1;
    }
    batch.status[at] = status;
    batch.rounds[at] = rounds;
  });
}

}  // namespace mipgpu::cuda
