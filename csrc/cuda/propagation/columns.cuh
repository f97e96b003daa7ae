// The second half of a round, in which each variable takes the best that was proposed for it, and
// the decision whether to go on.
#pragma once

#include "cuda/clock.cuh"
#include "cuda/propagation/state.cuh"

namespace mipgpu::cuda {

template <class V>
__device__ __forceinline__ void accept_proposals(const PropagationView<V>& view, int32_t round) {
  const Tiling tiling = view.tiling;
  const V none = splat<V>(-kInf);
  for_each_index(tiling.size(view.plan.cols), [&](int64_t at) {
    const int64_t column = at >> tiling.lane_bits, tile = column / view.plan.cols;
    const auto j = static_cast<int32_t>(column - tile * view.plan.cols);
    const int64_t member = (tile << tiling.lane_bits) + (at & (tiling.lanes() - 1));
    if (member >= tiling.members) return;
    Progress& progress = view.progress_of_column(member, j);
    if (!progress.takes_part_in(round)) return;
    const Interval<V> best = view.proposed[at];
    if (best.lower == none && best.negated_upper == none) return;
    view.proposed[at] = {none, none};

    const Interval<V> old = view.bounds[at];
    V lower = max_of(old.lower, best.lower);
    V negated_upper = max_of(old.negated_upper, best.negated_upper);
    if (settle_domain(lower, negated_upper, view.is_integer(j), view.tol)) progress.fail_in(round);
    if (lower <= old.lower && negated_upper <= old.negated_upper) return;
    view.bounds[at] = {max_of(old.lower, lower), max_of(old.negated_upper, negated_upper)};
    progress.last_change = round;
    static_cast<volatile int32_t&>(view.control->last_change) = round;
  });
}

// By one thread.
template <class V>
__device__ __forceinline__ void decide_on_next_round(const PropagationView<V>& view) {
  Control& control = *view.control;
  control.running = control.last_change == control.rounds && control.rounds < view.max_rounds &&
                    device_nanoseconds() < control.deadline;
}

template <class V>
__device__ __forceinline__ void end_round(const PropagationView<V>& view) {
  ++view.control->rounds;
  decide_on_next_round(view);
}

}  // namespace mipgpu::cuda
