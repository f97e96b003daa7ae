// The second half of a round, in which each variable on the agenda takes the best that was proposed
// for it, and puts its rows on the agenda of the next round.
#pragma once

#include "cuda/propagation/state.cuh"

namespace mipgpu::cuda {

template <class V>
__device__ __forceinline__ void accept(const PropagationView<V>& view, int64_t member, int32_t j,
                                       int32_t round) {
  const int64_t at = view.column_at(member, j);
  const Interval<V> best = view.proposed[at], old = view.bounds[at];
  view.proposed[at] = {splat<V>(-kInf), splat<V>(-kInf)};

  Progress& progress = view.progress_of_column(member, j);
  V lower = max_of(old.lower, best.lower);
  V negated_upper = max_of(old.negated_upper, best.negated_upper);
  if (settle_domain(lower, negated_upper, view.is_integer(j), view.tol)) progress.fail_in(round);
  if (lower <= old.lower && negated_upper <= old.negated_upper) return;
  view.bounds[at] = {max_of(old.lower, lower), max_of(old.negated_upper, negated_upper)};
  progress.last_change = round;
}

// A row that is not woken has the bounds at which it last proposed nothing. So the rounds give what
// they would if every row took part in each.
template <class V>
__device__ __forceinline__ void wake_rows(const PropagationView<V>& view, const Task& task,
                                          int32_t round) {
  const ColumnRange& range = view.plan.columns[task.item.index];
  const int32_t begin = range.begin, end = begin + range.length;
  for (int32_t k = begin + task.rank; k < end; k += task.team) {
    const Item row{task.item.tile, view.plan.row_of_entry[k]};
    if (view.rows.ask_for(row, task.members)) view.list_row(row, ~round & 1);
  }
}

template <bool kTiled, class V>
__device__ __forceinline__ void accept_proposals(const PropagationView<V>& view, int32_t round) {
  view.columns.template work_off<kTiled>(view.control->columns[round & 1], [&](const Task& task) {
    const Share<kTiled> share{task};
    if (share.was_asked_for() && share.part() == 0) {
      accept(view, share.member(), task.item.index, round);
    }
    if (task.members) wake_rows(view, task, round);
  });
}

}  // namespace mipgpu::cuda
