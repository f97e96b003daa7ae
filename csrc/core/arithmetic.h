// Arithmetic for rules that are written once, over a type V that is float, double or a CPU vector.
#pragma once

#include <cmath>
#include <type_traits>
#include <utility>

#include "core/base.h"

namespace mipgpu {
namespace detail {

template <class V, class Element, size_t... Lane>
MIPGPU_INLINE V repeat(Element value, std::index_sequence<Lane...>) {
  return V{(static_cast<void>(Lane), value)...};
}

}  // namespace detail

template <class V>
MIPGPU_INLINE V splat(double value) {
  if constexpr (std::is_arithmetic_v<V>) {
    return static_cast<V>(value);
  } else {
    using Element = std::remove_reference_t<decltype(std::declval<V&>()[0])>;
    return detail::repeat<V>(static_cast<Element>(value),
                             std::make_index_sequence<sizeof(V) / sizeof(Element)>());
  }
}

template <class V>
MIPGPU_INLINE V min_of(V a, V b) {
  return a < b ? a : b;
}

template <class V>
MIPGPU_INLINE V max_of(V a, V b) {
  return a > b ? a : b;
}

template <class V>
MIPGPU_INLINE V abs_of(V a) {
  if constexpr (std::is_arithmetic_v<V>) {
    return std::fabs(a);
  } else {
    using Bits = decltype(a < a);
    return reinterpret_cast<V>(reinterpret_cast<Bits>(a) & ~reinterpret_cast<Bits>(splat<V>(-0.0)));
  }
}

// Specialised for vectors in cpu/simd.h.
template <class V>
struct Ceiling {
  static MIPGPU_INLINE V of(V a) { return std::ceil(a); }
};

template <class V>
MIPGPU_INLINE V ceil_of(V a) {
  return Ceiling<V>::of(a);
}

// Turns magnitudes of kInfiniteBound or more into infinities.
template <class V>
MIPGPU_INLINE V with_infinities(V a) {
  const V limit = splat<V>(kInfiniteBound), inf = splat<V>(kInf);
  return a >= limit ? inf : (a <= -limit ? -inf : a);
}

template <class V>
MIPGPU_INLINE V without_negative_zero(V a) {
  return a == V{} ? V{} : a;
}

// Operations that never exceed the exact result. A GPU has an instruction for each. On the host
// they are the ordinary operations, and are valid only inside round_down() of core/rounding.h.
#if defined(__CUDA_ARCH__) || defined(MIPGPU_HAS_DIRECTED_INTRINSICS)
MIPGPU_INLINE double add_down(double a, double b) { return __dadd_rd(a, b); }
MIPGPU_INLINE double mul_down(double a, double b) { return __dmul_rd(a, b); }
MIPGPU_INLINE double div_down(double a, double b) { return __ddiv_rd(a, b); }
MIPGPU_INLINE double mul_add_down(double a, double b, double c) { return __fma_rd(a, b, c); }
MIPGPU_INLINE float add_down(float a, float b) { return __fadd_rd(a, b); }
MIPGPU_INLINE float mul_down(float a, float b) { return __fmul_rd(a, b); }
MIPGPU_INLINE float div_down(float a, float b) { return __fdiv_rd(a, b); }
MIPGPU_INLINE float mul_add_down(float a, float b, float c) { return __fmaf_rd(a, b, c); }
#else
template <class V>
MIPGPU_INLINE V add_down(V a, V b) {
  return a + b;
}
template <class V>
MIPGPU_INLINE V mul_down(V a, V b) {
  return a * b;
}
template <class V>
MIPGPU_INLINE V div_down(V a, V b) {
  return a / b;
}
template <class V>
MIPGPU_INLINE V mul_add_down(V a, V b, V c) {
  return a * b + c;
}
#endif

}  // namespace mipgpu
