// Checked kernel launches, and loops over a grid.
#pragma once

#include <cuda_runtime.h>

#include <algorithm>

#include "cuda/context.h"

namespace mipgpu::cuda {

inline constexpr int kWarpSize = 32;
inline constexpr int kBlockSize = 256;
inline constexpr int64_t kMostBlocks = 1 << 20;  // beyond which kernels loop

struct Grid {
  dim3 blocks;
  dim3 threads = kBlockSize;
  bool cooperative = false;
};

// For a kernel that loops with for_each_index(count). Little work gets one small block.
inline Grid grid_for(int64_t count) {
  const int64_t warps = ceil_div<int64_t>(count, kWarpSize);
  return {static_cast<unsigned>(std::min(ceil_div<int64_t>(count, kBlockSize), kMostBlocks)),
          static_cast<unsigned>(std::min<int64_t>(warps * kWarpSize, kBlockSize))};
}

// As many of the wanted blocks as can be resident at once, and at least one.
template <class... Parameters>
Grid resident_grid(void (*kernel)(Parameters...), int64_t wanted, int threads = kBlockSize) {
  int per_multiprocessor;
  MIPGPU_CHECK(cudaOccupancyMaxActiveBlocksPerMultiprocessor(
      &per_multiprocessor, reinterpret_cast<const void*>(kernel), threads, 0));
  const int64_t resident = per_multiprocessor * device_attribute(cudaDevAttrMultiProcessorCount);
  // If none fits, the launch says so.
  const int64_t blocks = std::max<int64_t>(std::min(wanted, resident), 1);
  return {static_cast<unsigned>(blocks), static_cast<unsigned>(threads)};
}

// For a kernel with grid-wide barriers, whose blocks must all be resident.
template <class... Parameters>
Grid cooperative_grid(void (*kernel)(Parameters...), int64_t wanted, int threads = kBlockSize) {
  Grid grid = resident_grid(kernel, wanted, threads);
  grid.cooperative = true;
  return grid;
}

// A grid of no blocks does nothing.
template <class... Parameters, class... Arguments>
void launch(const Stream& stream, const Grid& grid, void (*kernel)(Parameters...),
            const Arguments&... arguments) {
  if (grid.blocks.x == 0 || grid.blocks.y == 0 || grid.blocks.z == 0) return;
  cudaLaunchAttribute cooperative = {};
  cooperative.id = cudaLaunchAttributeCooperative;
  cooperative.val.cooperative = 1;
  cudaLaunchConfig_t config = {};
  config.gridDim = grid.blocks;
  config.blockDim = grid.threads;
  config.stream = stream.handle();
  config.attrs = &cooperative;
  config.numAttrs = grid.cooperative ? 1 : 0;
  MIPGPU_CHECK(cudaLaunchKernelEx(&config, kernel, arguments...));
}

// Shares 0 ... count - 1 among the threads of a one-dimensional grid.
template <class Visit>
__device__ __forceinline__ void for_each_index(int64_t count, Visit visit) {
  const int64_t step = int64_t{gridDim.x} * blockDim.x;
  for (int64_t i = int64_t{blockIdx.x} * blockDim.x + threadIdx.x; i < count; i += step) visit(i);
}

// The same among its warps. All the lanes of one call visit(i).
template <class Visit>
__device__ __forceinline__ void for_each_index_by_warp(int64_t count, Visit visit) {
  for_each_index(count * kWarpSize, [&](int64_t at) { visit(at / kWarpSize); });
}

__device__ __forceinline__ int lane_index() { return threadIdx.x % kWarpSize; }
__device__ __forceinline__ bool is_first_thread() { return blockIdx.x == 0 && threadIdx.x == 0; }

}  // namespace mipgpu::cuda
