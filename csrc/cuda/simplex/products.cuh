// Products with [A, -I], by rows or by columns. They add in a fixed order, with no atomics.
#pragma once

#include "cuda/reduce.cuh"
#include "cuda/simplex/view.h"

namespace mipgpu::cuda {

inline Grid grid_for_rows(const SimplexView& view) {
  return grid_for(int64_t{view.m} * view.lanes_per_row);
}

inline Grid grid_for_variables(const SimplexView& view) {
  return grid_for(std::max<int64_t>(int64_t{view.n} * view.lanes_per_column, view.m));
}

// Calls visit(line, line . element) once for each line, which `lanes` threads share.
template <class Element, class Visit>
__device__ __forceinline__ void for_each_product(const CsrView<double>& lines, int lanes,
                                                 Element element, Visit visit) {
  const int64_t whole_warps = ceil_div<int64_t>(int64_t{lines.rows} * lanes, kWarpSize) * kWarpSize;
  for_each_index(whole_warps, [&](int64_t thread) {
    const int64_t line = thread / lanes;
    const int lane = thread % lanes;
    double sum = 0;
    if (line < lines.rows) {
      for (int32_t k = lines.start[line] + lane, end = lines.start[line + 1]; k < end; k += lanes) {
        sum += lines.value[k] * element(lines.index[k]);
      }
    }
    sum = warp_reduce(sum, Sum(), lanes);
    if (line < lines.rows && lane == 0) visit(line, sum);
  });
}

// visit(i, row i of [A, -I] times the vector whose elements are element(variable)).
template <class Element, class Visit>
__device__ __forceinline__ void for_each_row_product(const SimplexView& view, Element element,
                                                     Visit visit) {
  for_each_product(view.rows, view.lanes_per_row, element,
                   [&](int64_t i, double sum) { visit(i, sum - element(view.n + i)); });
}

// visit(variable, y times its column of [A, -I]).
template <class Visit>
__device__ __forceinline__ void for_each_column_product(const SimplexView& view, const double* y,
                                                        Visit visit) {
  for_each_product(view.columns, view.lanes_per_column, [&](int32_t i) { return y[i]; }, visit);
  for_each_index(view.m, [&](int64_t i) { visit(view.n + i, -y[i]); });
}

// Writes a variable's column as a dense vector. All threads of a block call it.
__device__ __forceinline__ void write_column(const SimplexView& view, int32_t v, double* dense) {
  for (int32_t i = threadIdx.x; i < view.m; i += blockDim.x) dense[i] = v == view.n + i ? -1 : 0;
  __syncthreads();
  if (v < 0 || v >= view.n) return;
  const CsrView<double>& columns = view.columns;
  for (int32_t k = columns.start[v] + threadIdx.x; k < columns.start[v + 1]; k += blockDim.x) {
    dense[columns.index[k]] = columns.value[k];
  }
}

// A NaN counts as infinite.
__device__ __forceinline__ void raise_to_size(double* greatest, double value) {
  if (!(abs_of(value) <= simplex::kNegligible))
    atomic_max(greatest, value == value ? abs_of(value) : kInf);
}

}  // namespace mipgpu::cuda
