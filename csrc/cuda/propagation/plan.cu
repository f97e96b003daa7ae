// Checks a matrix and makes its plan, in one kernel. Grid barriers part the steps, so those that a
// sorted matrix does not need cost it nothing, though the host does not know which it has.
#include <cooperative_groups.h>

#include "cuda/propagation/repeats.cuh"

namespace mipgpu::cuda {
namespace {

// Even unchecked starts keep the search within their array.
__device__ __forceinline__ void assign_to_models(const int64_t* starts, int32_t models,
                                                 int32_t* model_of, int32_t size, Fault& fault,
                                                 Fault::Kind kind) {
  for_each_index(int64_t{models} + 1, [&](int64_t k) {
    const bool fits = k < models ? starts[k] <= starts[k + 1] : starts[k] == size;
    if (!fits || (k == 0 && starts[k] != 0)) note(fault, kind);
  });
  for_each_index(size, [&](int64_t i) { model_of[i] = part_holding(i, starts, 0, models - 1); });
}

template <class V>
__device__ __forceinline__ void read_row_starts(const Planning<V>& view) {
  const PropagationPlan<V>& plan = view.plan;
  for_each_index(plan.rows + 1, [&](int64_t i) {
    const int64_t start = index_at(view.matrix, view.matrix.crow, i);
    plan.row_start[i] = static_cast<int32_t>(start);
    if (i == 0 && start != 0) note(*view.fault, Fault::kFirstRowStart, i);
    if (i == plan.rows) {
      if (start != plan.nnz) note(*view.fault, Fault::kLastRowStart, i);
      return;
    }
    if (start > index_at(view.matrix, view.matrix.crow, i + 1)) {
      note(*view.fault, Fault::kFallingRowStart, i);
    }
    view.row_order[i] = kSorted;
  });
}

template <class V>
__device__ __forceinline__ void begin_planning(const Planning<V>& view) {
  const PropagationPlan<V>& plan = view.plan;
  if (is_first_thread()) *view.totals = {};
  for_each_index(plan.cols, [&](int64_t j) { plan.columns[j].length = 0; });
  read_row_starts(view);
  if (!view.models.row_ptr) return;
  assign_to_models(view.models.row_ptr, plan.models, plan.model_of_row, plan.rows, *view.fault,
                   Fault::kRowPtr);
  assign_to_models(view.models.col_ptr, plan.models, plan.model_of_col, plan.cols, *view.fault,
                   Fault::kColPtr);
}

// Also counts the columns' entries, and leaves in `scratch` each one's place within its column.
template <class V>
__device__ __forceinline__ void read_entries(const Planning<V>& view) {
  const PropagationPlan<V>& plan = view.plan;
  for_each_entry(plan, [&](int32_t k, int32_t row) {
    const int64_t j = index_at(view.matrix, view.matrix.col, k);
    const V value = value_at<V>(view.matrix, k);
    if (j < 0 || j >= plan.cols || !(abs_of(value) < splat<V>(kInf))) {
      return note(*view.fault, Fault::kEntry, k);
    }
    if (plan.models > 1 && plan.model_of_col[j] != plan.model_of_row[row]) {
      note(*view.fault, Fault::kEntryOutsideModel, k);
    }
    if (k > plan.row_start[row] && j <= index_at(view.matrix, view.matrix.col, k - 1)) {
      view.row_order[row] = kUnsorted;
      if (!view.totals->any_unsorted) view.totals->any_unsorted = true;
    }
    plan.literal[k] = static_cast<int32_t>(2 * j + (value < 0));
    plan.weight[k] = abs_of(value);
    view.scratch[k] = atomicAdd(&plan.columns[j].length, 1);
  });
}

// The columns may lie in any order, so each warp claims room for its own, and waits for no other.
template <class V>
__device__ __forceinline__ void place_columns(const Planning<V>& view) {
  const PropagationPlan<V>& plan = view.plan;
  for_each_index_by_warp(ceil_div(plan.cols, kWarpSize), [&](int64_t run) {
    const int64_t j = run * kWarpSize + lane_index();
    const int32_t length = j < plan.cols ? plan.columns[j].length : 0;
    const int32_t end = warp_prefix_sum(length);
    const bool last = lane_index() == kWarpSize - 1;
    const int32_t claimed = last ? atomicAdd(&view.totals->placed_entries, end) : 0;
    const int32_t first = __shfl_sync(kAllLanes, claimed, kWarpSize - 1);
    if (j < plan.cols) plan.columns[j].begin = first + end - length;
  });
}

template <class V>
__device__ __forceinline__ void fill_columns(const Planning<V>& view) {
  for_each_entry(view.plan, [&](int32_t k, int32_t row) {
    view.plan.row_of_entry[view.plan.columns[view.column_of(k)].begin + view.scratch[k]] = row;
  });
}

// A step that may note a fault is followed by a barrier.
template <class V>
__device__ __forceinline__ void take_steps(const Planning<V>& view) {
  const auto grid = cooperative_groups::this_grid();
  begin_planning(view);
  grid.sync();
  if (found_up_to(*view.fault, Fault::kLastRowStart)) return;
  read_entries(view);
  grid.sync();
  if (found_up_to(*view.fault, Fault::kEntryOutsideModel)) return;
  const bool any_unsorted = view.totals->any_unsorted;
  place_columns(view);
  if (any_unsorted) clear_tables(view);
  grid.sync();
  fill_columns(view);
  if (!any_unsorted) return;
  fill_tables(view);
  grid.sync();
  if (!view.totals->any_repeating) return;
  find_first_entries(view);
  grid.sync();
  merge_repeats(view);
  grid.sync();
}

// Looks up what the message needs, so that the host does not have to ask again.
template <class V>
__device__ __forceinline__ void describe_fault(const Planning<V>& view) {
  Fault& fault = *view.fault;
  const Fault::Kind kind = fault.kind();
  const int32_t at = fault.position();
  if (kind < Fault::kFirstRowStart || kind > Fault::kSumOfRepeats) return;
  if (kind <= Fault::kLastRowStart) {
    fault.index = index_at(view.matrix, view.matrix.crow, at);
    return;
  }
  fault.row = part_holding(at, view.plan.row_start, 0, view.plan.rows - 1);
  fault.index = index_at(view.matrix, view.matrix.col, at);
  fault.value = value_at<V>(view.matrix, at);
  if (kind != Fault::kEntryOutsideModel) return;
  fault.model_of_row = view.plan.model_of_row[fault.row];
  fault.model_of_col = view.plan.model_of_col[fault.index];
}

template <class V>
__global__ void __launch_bounds__(kBlockSize) make_plan(Planning<V> view) {
  take_steps(view);
  if (is_first_thread()) describe_fault(view);
}

}  // namespace

template <class V>
void queue_planning(Context& context, const RawCsr& matrix, const ModelStarts& models,
                    const PropagationPlan<V>& plan, Fault* fault) {
  const Planning<V> view{matrix,
                         models,
                         plan,
                         fault,
                         context.allocate<PlanningTotals>(1),
                         context.allocate<int32_t>(plan.rows),
                         context.allocate<int32_t>(plan.nnz),
                         context.allocate<double>(plan.nnz)};
  const int64_t threads = std::max({plan.rows, plan.cols, plan.nnz / kEntriesPerWarp * kWarpSize});
  launch(context, cooperative_grid(make_plan<V>, ceil_div<int64_t>(threads, kBlockSize)),
         make_plan<V>, view);
}

template void queue_planning(Context&, const RawCsr&, const ModelStarts&,
                             const PropagationPlan<float>&, Fault*);
template void queue_planning(Context&, const RawCsr&, const ModelStarts&,
                             const PropagationPlan<double>&, Fault*);

}  // namespace mipgpu::cuda
