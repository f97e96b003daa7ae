// What nvcc gives device code. It is included before every .cu file.
#pragma once

#include <cuda_runtime.h>
#include <math.h>

#include <bit>
#include <cstdint>
#include <cstring>
#include <type_traits>

#include "fibers.h"

// Blocks run one at a time, so one copy will do. The library's thread-local segment is then exactly
// the memory that has to be checked as shared.
#undef __shared__
#define __shared__ thread_local
// g++ does not report the access when a struct is passed to a call, or stored from one.
#undef __global__
#define __global__ __attribute__((flatten))
#define __launch_bounds__(...)
#define MIPGPU_HAS_DIRECTED_INTRINSICS

// Constant as far as any one fiber can tell.
extern const uint3 threadIdx asm("emulated_thread_index");
extern const uint3 blockIdx asm("emulated_block_index");
extern const dim3 blockDim asm("emulated_block_size");
extern const dim3 gridDim asm("emulated_grid_size");

namespace emulator {

template <class T>
T shuffle(unsigned mask, T value, int source) {
  static_assert(std::is_arithmetic_v<T> && sizeof(T) <= 8);
  using Bits = std::conditional_t<sizeof(T) == 8, uint64_t, uint32_t>;
  const auto bits =
      warp_collective(Collective::kShuffle, mask, std::bit_cast<Bits>(+value), source);
  return static_cast<T>(std::bit_cast<decltype(+value)>(static_cast<Bits>(bits)));
}

template <class T>
T shuffle_within(unsigned mask, T value, int source, int width) {
  return shuffle(mask, value, source >= 0 && source / width == lane() / width ? source : lane());
}

}  // namespace emulator

inline void __syncthreads(int line = __builtin_LINE()) { emulator::block_barrier(false, line); }
inline int __syncthreads_count(int vote, int line = __builtin_LINE()) {
  return emulator::block_barrier(vote, line);
}
inline int __syncthreads_or(int vote, int line = __builtin_LINE()) {
  return emulator::block_barrier(vote, line) > 0;
}
inline int __syncthreads_and(int vote, int line = __builtin_LINE()) {
  return emulator::block_barrier(!vote, line) == 0;
}
inline void __threadfence() { emulator::fence(); }

inline void __syncwarp(unsigned mask = ~0u) {
  emulator::warp_collective(emulator::Collective::kBarrier, mask, 0, 0);
}
inline unsigned __ballot_sync(unsigned mask, int vote) {
  return emulator::warp_collective(emulator::Collective::kBallot, mask, vote != 0, 0);
}
inline unsigned __match_any_sync(unsigned mask, int value) {
  return emulator::warp_collective(emulator::Collective::kMatch, mask, value, 0);
}
inline int __any_sync(unsigned mask, int vote) { return __ballot_sync(mask, vote) != 0; }
inline int __all_sync(unsigned mask, int vote) { return __ballot_sync(mask, !vote) == 0; }

template <class T>
T __shfl_sync(unsigned mask, T value, int source, int width = warpSize) {
  return emulator::shuffle(mask, value, (emulator::lane() & -width) | (source & (width - 1)));
}
template <class T>
T __shfl_up_sync(unsigned mask, T value, unsigned delta, int width = warpSize) {
  return emulator::shuffle_within(mask, value, emulator::lane() - static_cast<int>(delta), width);
}
template <class T>
T __shfl_down_sync(unsigned mask, T value, unsigned delta, int width = warpSize) {
  return emulator::shuffle_within(mask, value, emulator::lane() + static_cast<int>(delta), width);
}
template <class T>
T __shfl_xor_sync(unsigned mask, T value, int bits, int width = warpSize) {
  const int lane = emulator::lane(), source = lane ^ bits;
  return emulator::shuffle(mask, value, source > (lane | (width - 1)) ? lane : source);
}

// Fibers are never preempted, so a plain update is atomic.
#define EMULATOR_ATOMIC(name, T, updated, ...)                                                  \
  EMULATOR_UNCHECKED __attribute__((noinline)) inline T name(T* address, __VA_ARGS__ T value) { \
    emulator::atomic_access(address, sizeof(T), __builtin_return_address(0));                   \
    T old;                                                                                      \
    __builtin_memcpy(&old, address, sizeof(T));                                                 \
    const T result = updated;                                                                   \
    __builtin_memcpy(address, &result, sizeof(T));                                              \
    return old;                                                                                 \
  }
#define EMULATOR_ORDERED_ATOMICS(T)                        \
  EMULATOR_ATOMIC(atomicMin, T, value < old ? value : old) \
  EMULATOR_ATOMIC(atomicMax, T, value > old ? value : old) \
  EMULATOR_ATOMIC(atomicAnd, T, old& value)                \
  EMULATOR_ATOMIC(atomicOr, T, old | value)
#define EMULATOR_INTEGER_ATOMICS(T)          \
  EMULATOR_ORDERED_ATOMICS(T)                \
  EMULATOR_ATOMIC(atomicAdd, T, old + value) \
  EMULATOR_ATOMIC(atomicExch, T, value)      \
  EMULATOR_ATOMIC(atomicCAS, T, old == expected ? value : old, T expected, )
EMULATOR_INTEGER_ATOMICS(int)
EMULATOR_INTEGER_ATOMICS(unsigned)
EMULATOR_INTEGER_ATOMICS(unsigned long long)
EMULATOR_ORDERED_ATOMICS(long long)
EMULATOR_ATOMIC(atomicSub, int, old - value)
EMULATOR_ATOMIC(atomicAdd, float, old + value)
EMULATOR_ATOMIC(atomicAdd, double, old + value)

#define EMULATOR_DIRECTED(mode)                      \
  double __dadd_##mode(double a, double b);          \
  double __dmul_##mode(double a, double b);          \
  double __ddiv_##mode(double a, double b);          \
  double __fma_##mode(double a, double b, double c); \
  float __fadd_##mode(float a, float b);             \
  float __fmul_##mode(float a, float b);             \
  float __fdiv_##mode(float a, float b);             \
  float __fmaf_##mode(float a, float b, float c);    \
  float __double2float_##mode(double a);
EMULATOR_DIRECTED(rd)
EMULATOR_DIRECTED(ru)

inline long long __double_as_longlong(double a) { return __builtin_bit_cast(long long, a); }
inline double __longlong_as_double(long long a) { return __builtin_bit_cast(double, a); }
inline int __float_as_int(float a) { return __builtin_bit_cast(int, a); }
inline float __int_as_float(int a) { return __builtin_bit_cast(float, a); }
inline int __popc(unsigned a) { return std::popcount(a); }
inline int __clz(int a) { return std::countl_zero(static_cast<unsigned>(a)); }
inline int __ffs(int a) { return __builtin_ffs(a); }
template <class T>
T __ldg(const T* address) {
  return *address;
}

void cudaGraphSetConditional(cudaGraphConditionalHandle handle, unsigned value);
