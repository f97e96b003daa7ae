// Finds and sums the repeated columns of unsorted rows, in work that is linear in their length.
// A grid barrier goes between any two of these steps.
#pragma once

#include "cuda/hash.cuh"
#include "cuda/propagation/planning.cuh"
#include "cuda/propagation/weight.cuh"

namespace mipgpu::cuda {

inline constexpr int32_t kFreeSlot = -1;

// Row by row, hash tables from a column to its first entry, with two slots for each entry.
template <class V>
__device__ __forceinline__ int32_t* table_slots(const Planning<V>& view) {
  return reinterpret_cast<int32_t*>(view.wide_scratch);
}

// Goes through the slots in which entry k's column may be, until found(slot).
template <class V, class Found>
__device__ __forceinline__ void probe(const Planning<V>& view, int32_t k, int32_t row,
                                      Found found) {
  const int32_t begin = view.plan.row_start[row];
  int32_t* table = table_slots(view) + 2 * int64_t{begin};
  const uint64_t size = 2 * static_cast<uint64_t>(view.plan.row_start[row + 1] - begin);
  uint64_t slot = (mix_bits(view.column_of(k)) >> 32) * size >> 32;
  while (!found(table + slot)) slot = slot + 1 < size ? slot + 1 : 0;
}

template <class V>
__device__ __forceinline__ void clear_tables(const Planning<V>& view) {
  for_each_index(2 * int64_t{view.plan.nnz},
                 [&](int64_t at) { table_slots(view)[at] = kFreeSlot; });
}

template <class V>
__device__ __forceinline__ void fill_tables(const Planning<V>& view) {
  for_each_entry(view.plan, [&](int32_t k, int32_t row) {
    if (view.row_order[row] == kSorted) return;
    probe(view, k, row, [&](int32_t* slot) {
      const int32_t other = atomicCAS(slot, kFreeSlot, k);
      if (other == kFreeSlot) return true;
      if (view.column_of(other) != view.column_of(k)) return false;
      atomicMin(slot, k);
      view.row_order[row] = kRepeating;
      view.totals->any_repeating = true;
      return true;
    });
  });
}

// Leaves in `scratch` the first entry with the same row and column.
template <class V>
__device__ __forceinline__ void find_first_entries(const Planning<V>& view) {
  for_each_entry(view.plan, [&](int32_t k, int32_t row) {
    if (view.row_order[row] != kRepeating) return;
    probe(view, k, row, [&](const int32_t* slot) {
      const int32_t first = *slot;
      if (view.column_of(first) != view.column_of(k)) return false;
      view.scratch[k] = first;
      return true;
    });
  });
}

// By one warp, whose lanes take different columns. Each sum is in storage order, as on the CPU.
template <class V>
__device__ __forceinline__ void sum_in_order(const Planning<V>& view, int32_t begin, int32_t end) {
  const int lane = lane_index();
  for (int32_t run = begin; run < end; run += kWarpSize) {
    const int32_t k = run + lane, first = k < end ? view.scratch[k] : -1;
    const unsigned peers = __match_any_sync(kAllLanes, first);
    if (k < end && lane == __ffs(peers) - 1) {
      double sum = first == k ? 0 : view.wide_scratch[first];
      for (unsigned rest = peers; rest; rest &= rest - 1) {
        sum += value_at<V>(view.matrix, run + __ffs(rest) - 1);
      }
      view.wide_scratch[first] = sum;
    }
    __syncwarp();
  }
}

// Gives the first entry of each column the sum, and the others the weight 0.
template <class V>
__device__ __forceinline__ void merge_repeats(const Planning<V>& view) {
  for_each_index_by_warp(view.plan.rows, [&](int64_t row) {
    if (view.row_order[row] != kRepeating) return;
    const int32_t begin = view.plan.row_start[row], end = view.plan.row_start[row + 1];
    sum_in_order(view, begin, end);
    for (int32_t k = begin + lane_index(); k < end; k += kWarpSize) {
      const double sum = view.scratch[k] == k ? view.wide_scratch[k] : 0;
      if (!(abs_of(sum) < kInf)) note(*view.fault, Fault::kSumOfRepeats, k);
      view.plan.literal[k] = 2 * view.column_of(k) + (sum < 0);
      view.plan.weight[k] = Weight<V>::stored_for(abs_of(sum));
    }
  });
}

}  // namespace mipgpu::cuda
