// What the steps of planning share.
#pragma once

#include "cuda/propagation/checks.cuh"
#include "cuda/propagation/plan.h"
#include "cuda/reduce.cuh"

namespace mipgpu::cuda {

enum RowOrder : int32_t { kSorted, kUnsorted, kRepeating };

struct PlanningTotals {
  int32_t placed_entries;  // in the columns that have their range
  volatile int32_t any_unsorted, any_repeating;
};

template <class V>
struct Planning {
  RawCsr matrix;
  ModelStarts models;
  PropagationPlan<V> plan;
  Fault* fault;
  PlanningTotals* totals;
  volatile int32_t* row_order;  // [rows], a RowOrder
  int32_t* scratch;             // [nnz]
  double* wide_scratch;         // [nnz], touched only for unsorted rows

  __device__ int32_t column_of(int32_t k) const { return plan.literal[k] >> 1; }
};

// The last of the parts from `low` to `high` that starts at or before `position`, or else `low`.
template <class Index>
__device__ __forceinline__ int32_t part_holding(int64_t position, const Index* starts, int32_t low,
                                                int32_t high) {
  while (low < high) {
    const int32_t middle = high - (high - low) / 2;
    if (starts[middle] <= position) {
      low = middle;
    } else {
      high = middle - 1;
    }
  }
  return low;
}

inline constexpr int kEntriesPerWarp = 4 * kWarpSize;

// Calls visit(k, row). Warps take equal runs of entries, whatever the rows' lengths, and search
// the whole matrix only for the two ends of a run.
template <class V, class Visit>
__device__ __forceinline__ void for_each_entry(const PropagationPlan<V>& plan, Visit visit) {
  for_each_index_by_warp(ceil_div(plan.nnz, kEntriesPerWarp), [&](int64_t run) {
    const auto begin = static_cast<int32_t>(run * kEntriesPerWarp);
    const int32_t end = min_of(begin + kEntriesPerWarp, plan.nnz), lane = lane_index();
    const int32_t found =
        lane < 2 ? part_holding(lane ? end - 1 : begin, plan.row_start, 0, plan.rows - 1) : 0;
    int32_t row = __shfl_sync(kAllLanes, found, 0);
    const int32_t last_row = __shfl_sync(kAllLanes, found, 1);
    for (int32_t k = begin + lane; k < end; k += kWarpSize) {
      row = part_holding(k, plan.row_start, row, last_row);
      visit(k, row);
    }
  });
}

}  // namespace mipgpu::cuda
