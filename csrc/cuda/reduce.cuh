// Reductions over a warp and over a block, in a fixed order, and a floating-point atomic maximum.
#pragma once

#include <cstring>

#include "core/arithmetic.h"
#include "cuda/launch.cuh"

namespace mipgpu::cuda {

inline constexpr unsigned kAllLanes = 0xffffffff;

struct Sum {
  template <class T>
  __device__ T operator()(T a, T b) const {
    return a + b;
  }
};

struct Min {
  template <class T>
  __device__ T operator()(T a, T b) const {
    return min_of(a, b);
  }
};

struct Max {
  template <class T>
  __device__ T operator()(T a, T b) const {
    return max_of(a, b);
  }
};

// The value of the lane whose number differs in the bits of `distance`. T may be a struct.
template <class T>
__device__ __forceinline__ T exchange_lanes(T value, int distance) {
  static_assert(sizeof(T) % 4 == 0 && std::is_trivially_copyable_v<T>);
  using Word = std::conditional_t<sizeof(T) % 8 == 0, unsigned long long, unsigned>;
  Word words[sizeof(T) / sizeof(Word)];
  memcpy(words, &value, sizeof(T));
#pragma unroll
  for (Word& word : words) word = __shfl_xor_sync(kAllLanes, word, distance);
  memcpy(static_cast<void*>(&value), words, sizeof(T));
  return value;
}

// Combines each run of `width` lanes, a power of two. The whole warp calls it. Every lane of a run
// gets the same result, provided that combine(a, b) is combine(b, a).
template <class T, class Combine>
__device__ __forceinline__ T warp_reduce(T value, Combine combine, int width = kWarpSize) {
  for (int distance = width / 2; distance > 0; distance /= 2) {
    value = combine(value, exchange_lanes(value, distance));
  }
  return value;
}

// The sum over this lane and those before it. The whole warp calls it.
template <class T>
__device__ __forceinline__ T warp_prefix_sum(T value) {
  for (int distance = 1; distance < kWarpSize; distance *= 2) {
    const T before = __shfl_up_sync(kAllLanes, value, distance);
    if (lane_index() >= distance) value += before;
  }
  return value;
}

// Every thread of a one-dimensional block of whole warps calls it, and gets the same result.
template <class T, class Combine>
__device__ __forceinline__ T block_reduce(T value, Combine combine) {
  // Shared memory cannot hold a type that has a constructor.
  alignas(T) __shared__ unsigned char storage[kWarpSize * sizeof(T)];
  T* of_warp = reinterpret_cast<T*>(storage);
  value = warp_reduce(value, combine);
  if (threadIdx.x % kWarpSize == 0) of_warp[threadIdx.x / kWarpSize] = value;
  __syncthreads();
  value = of_warp[0];
  for (unsigned warp = 1; warp < blockDim.x / kWarpSize; ++warp) {
    value = combine(value, of_warp[warp]);
  }
  __syncthreads();
  return value;
}

// Combines the threads that have the same lane, over a block of kWarps warps. All of them call it.
template <int kWarps, class T, class Combine>
__device__ __forceinline__ T reduce_across_warps(T value, Combine combine) {
  alignas(T) __shared__ unsigned char storage[kWarps * kWarpSize * sizeof(T)];
  T* of_thread = reinterpret_cast<T*>(storage);
  const int lane = threadIdx.x % kWarpSize;
  of_thread[threadIdx.x] = value;
  __syncthreads();
  value = of_thread[lane];
  for (int warp = 1; warp < kWarps; ++warp) {
    value = combine(value, of_thread[warp * kWarpSize + lane]);
  }
  __syncthreads();
  return value;
}

// One thread calls read(), and its whole block gets the result. That stays in shared memory, so a
// barrier must come before the same call is made again.
template <class Read>
__device__ __forceinline__ const auto& read_for_block(Read read) {
  __shared__ decltype(read()) result;
  if (threadIdx.x == 0) result = read();
  __syncthreads();
  return result;
}

// Numbers with a clear sign bit are ordered like their bits as signed integers, and the others in
// reverse as unsigned ones. -0.0 is one of the others, though it is not below 0. Not for NaN.
__device__ __forceinline__ void atomic_max(double* target, double value) {
  const long long bits = __double_as_longlong(value);
  if (bits >= 0) {
    atomicMax(reinterpret_cast<long long*>(target), bits);
  } else {
    atomicMin(reinterpret_cast<unsigned long long*>(target), static_cast<unsigned long long>(bits));
  }
}

__device__ __forceinline__ void atomic_max(float* target, float value) {
  const int bits = __float_as_int(value);
  if (bits >= 0) {
    atomicMax(reinterpret_cast<int*>(target), bits);
  } else {
    atomicMin(reinterpret_cast<unsigned*>(target), static_cast<unsigned>(bits));
  }
}

}  // namespace mipgpu::cuda
