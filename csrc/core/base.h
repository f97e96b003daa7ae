// What every layer shares: status codes, infinity, and errors for bad input.
#pragma once

#include <cstdint>
#include <limits>
#include <sstream>
#include <stdexcept>

#ifdef __CUDACC__
#define MIPGPU_INLINE __host__ __device__ __forceinline__
#else
#define MIPGPU_INLINE inline __attribute__((always_inline))
#endif

#define MIPGPU_INLINE_LAMBDA __attribute__((always_inline))

namespace mipgpu {

// Mirrors torch_mipgpu.Status.
enum Status : int32_t {
  kOptimal = 0,
  kIterationLimit = 1,
  kInfeasible = 2,
  kUnbounded = 3,
  kNumericalError = 4,
  kTimeLimit = 5,
};

inline constexpr double kInf = std::numeric_limits<double>::infinity();

// A side or bound of at least this magnitude is infinite.
inline constexpr double kInfiniteBound = 1e20;

template <class... Parts>
[[noreturn]] __attribute__((noinline, cold)) void reject(const Parts&... parts) {
  std::ostringstream message;
  (message << ... << parts);
  throw std::invalid_argument(message.str());
}

// Throws std::invalid_argument, which reaches Python as a ValueError.
template <class... Parts>
inline void require(bool condition, const Parts&... parts) {
  if (!condition) reject(parts...);
}

template <class T>
MIPGPU_INLINE constexpr T ceil_div(T value, T divisor) {
  return (value + divisor - 1) / divisor;
}

}  // namespace mipgpu
