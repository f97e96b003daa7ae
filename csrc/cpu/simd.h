// Vectors of the width that this translation unit is compiled for. For *.simd.cpp files only.
//
// They are the compiler's vector types, so arithmetic, comparisons and ?: work lane by lane.
#pragma once

#include <algorithm>
#include <cstring>
#include <utility>

#include "core/arithmetic.h"

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace mipgpu::cpu::MIPGPU_LEVEL {

#if defined(__AVX512F__)
inline constexpr int kVectorBytes = 64;
#elif defined(__AVX2__)
inline constexpr int kVectorBytes = 32;
#else
inline constexpr int kVectorBytes = 16;
#endif

template <class T, int Lanes>
struct VectorOf {
  typedef T type __attribute__((vector_size(Lanes * sizeof(T))));
};

inline constexpr int kLanes = kVectorBytes / sizeof(double);

template <class T, int Lanes = kVectorBytes / sizeof(T)>
using Vector = typename VectorOf<T, Lanes>::type;
using Doubles = Vector<double>;
using Mask = decltype(Doubles{} < Doubles{});  // -1 where true

template <class V, class T>
MIPGPU_INLINE V load(const T* source) {
  V vector;
  std::memcpy(&vector, source, sizeof vector);
  return vector;
}

template <class V, class T>
MIPGPU_INLINE void store(T* target, V vector) {
  std::memcpy(target, &vector, sizeof vector);
}

// Reads `count` <= kLanes numbers as doubles. The other lanes are zero.
template <class T>
MIPGPU_INLINE Doubles load_doubles(const T* source, int count = kLanes) {
  if (count == kLanes) return __builtin_convertvector(load<Vector<T, kLanes>>(source), Doubles);
  Doubles vector{};
  for (int lane = 0; lane < count; ++lane) vector[lane] = source[lane];
  return vector;
}

// Narrowing to float follows the current rounding mode.
template <class T>
MIPGPU_INLINE Vector<T, kLanes> narrow(Doubles vector) {
  return __builtin_convertvector(vector, Vector<T, kLanes>);
}

template <class V, class T>
MIPGPU_INLINE void store_first(T* target, V vector, int count) {
  if (count * sizeof(T) == sizeof vector) return store(target, vector);
  for (int lane = 0; lane < count; ++lane) target[lane] = vector[lane];
}

// True in the lanes whose byte is not zero, among the first `count`.
MIPGPU_INLINE Mask load_flags(const uint8_t* source, int count = kLanes) {
  uint64_t bytes = 0;
  if (count == kLanes) {
    std::memcpy(&bytes, source, kLanes);
  } else {
    std::memcpy(&bytes, source, count);
  }
  Mask own_byte;
  for (int lane = 0; lane < kLanes; ++lane) own_byte[lane] = uint64_t{0xff} << 8 * lane;
  return (own_byte & static_cast<int64_t>(bytes)) != 0;
}

MIPGPU_INLINE Mask first_lanes(int64_t count) {
  Doubles lanes;
  for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = lane;
  return lanes < static_cast<double>(count);
}

// Bit k is set if lane k is true.
MIPGPU_INLINE unsigned bits_of(Mask mask) {
#if defined(__AVX512F__)
  return _mm512_movepi64_mask(reinterpret_cast<__m512i>(mask));
#elif defined(__AVX2__)
  return _mm256_movemask_pd(reinterpret_cast<__m256d>(mask));
#else
  return (mask[0] & 1) | (mask[1] & 2);
#endif
}

MIPGPU_INLINE unsigned bits_of(decltype(Vector<float>{} < 0) mask) {
#if defined(__AVX512F__)
  return _mm512_movepi32_mask(reinterpret_cast<__m512i>(mask));
#elif defined(__AVX2__)
  return _mm256_movemask_ps(reinterpret_cast<__m256>(mask));
#elif defined(__SSE__)
  return _mm_movemask_ps(reinterpret_cast<__m128>(mask));
#else
  return (mask[0] & 1) | (mask[1] & 2) | (mask[2] & 4) | (mask[3] & 8);
#endif
}

MIPGPU_INLINE bool any(Mask mask) { return bits_of(mask) != 0; }

namespace detail {

template <int First, class V, int... Lane>
MIPGPU_INLINE auto lanes_from(V vector, std::integer_sequence<int, Lane...>) {
  return __builtin_shufflevector(vector, vector, (First + Lane)...);
}

// Exchanges the off-diagonal blocks of size Step between two rows of a square.
template <int Step, int... Lane>
MIPGPU_INLINE void exchange(Doubles& a, Doubles& b, std::integer_sequence<int, Lane...>) {
  const Doubles low = __builtin_shufflevector(a, b, (Lane & Step ? kLanes + Lane - Step : Lane)...);
  b = __builtin_shufflevector(a, b, (Lane & Step ? kLanes + Lane : Lane + Step)...);
  a = low;
}

template <int First, class V, int... Lane>
MIPGPU_INLINE V interleave(V a, V b, std::integer_sequence<int, Lane...>) {
  return __builtin_shufflevector(a, b, (First + Lane / 2 + Lane % 2 * kLanes)...);
}

// The pairs of every second index, side by side.
MIPGPU_INLINE Doubles every_second_pair(const double* pairs, const int32_t* index) {
  const auto pair = [&](int k) {
    return load<Vector<double, 2>>(pairs + (static_cast<uint32_t>(index[k]) & ~1u));
  };
#if defined(__AVX512F__)
  const auto floats = [&](int k) { return _mm_castpd_ps(pair(k)); };
  __m512 all = _mm512_castps128_ps512(floats(0));
  all = _mm512_mask_broadcast_f32x4(all, 0x00f0, floats(2));
  all = _mm512_mask_broadcast_f32x4(all, 0x0f00, floats(4));
  return _mm512_castps_pd(_mm512_mask_broadcast_f32x4(all, 0xf000, floats(6)));
#elif defined(__AVX2__)
  return _mm256_insertf128_pd(_mm256_castpd128_pd256(pair(0)), pair(2), 1);
#else
  return pair(0);
#endif
}

}  // namespace detail

// Folds the lanes with `combine`, pairwise.
template <class V, class Combine>
MIPGPU_INLINE auto fold(V vector, Combine combine) {
  constexpr int kHalf = sizeof(V) / sizeof(vector[0]) / 2;
  if constexpr (kHalf == 1) {
    return combine(vector[0], vector[1]);
  } else {
    constexpr auto kHalfLanes = std::make_integer_sequence<int, kHalf>();
    return fold(combine(detail::lanes_from<0>(vector, kHalfLanes),
                        detail::lanes_from<kHalf>(vector, kHalfLanes)),
                combine);
  }
}

template <class V>
MIPGPU_INLINE auto sum_of_lanes(V vector) {
  return fold(vector, [](auto a, auto b) { return a + b; });
}

template <class V>
MIPGPU_INLINE auto min_of_lanes(V vector) {
  return fold(vector, [](auto a, auto b) { return min_of(a, b); });
}

template <class V>
MIPGPU_INLINE auto max_of_lanes(V vector) {
  return fold(vector, [](auto a, auto b) { return max_of(a, b); });
}

template <int Step = 1>
MIPGPU_INLINE void transpose(Doubles (&square)[kLanes]) {
  if constexpr (Step < kLanes) {
#pragma GCC unroll 8
    for (int row = 0; row < kLanes; ++row) {
      if (row & Step) continue;
      detail::exchange<Step>(square[row], square[row + Step],
                             std::make_integer_sequence<int, kLanes>());
    }
    transpose<2 * Step>(square);
  }
}

// Stores even[0], odd[0], even[1], odd[1] ... for the first `count` lanes.
template <class T, class V>
MIPGPU_INLINE void store_pairs(T* pairs, V even, V odd, int count) {
  constexpr auto kEachLane = std::make_integer_sequence<int, kLanes>();
  const V low = detail::interleave<0>(even, odd, kEachLane);
  const V high = detail::interleave<kLanes / 2>(even, odd, kEachLane);
  store_first(pairs, low, std::min(2 * count, kLanes));
  store_first(pairs + kLanes, high, 2 * count - kLanes);
}

// For each of kLanes indices k: at = pairs[k], beside = pairs[k ^ 1]. One load per pair beats two
// gather instructions, which are very slow on some processors.
MIPGPU_INLINE void gather_pairs(const double* pairs, const int32_t* index, Doubles& at,
                                Doubles& beside) {
  Doubles even = detail::every_second_pair(pairs, index);
  Doubles odd = detail::every_second_pair(pairs, index + 1);
  detail::exchange<1>(even, odd, std::make_integer_sequence<int, kLanes>());
#if defined(__AVX512F__)
  const __mmask8 flip = _mm256_test_epi32_mask(load<__m256i>(index), _mm256_set1_epi32(1));
  at = _mm512_mask_blend_pd(flip, even, odd);
  beside = _mm512_mask_blend_pd(flip, odd, even);
#else
  const Mask flip = __builtin_convertvector(load<Vector<int32_t, kLanes>>(index) << 31, Mask) < 0;
  at = flip ? odd : even;
  beside = flip ? even : odd;
#endif
}

}  // namespace mipgpu::cpu::MIPGPU_LEVEL

namespace mipgpu {

template <>
struct Ceiling<cpu::MIPGPU_LEVEL::Doubles> {
  using Doubles = cpu::MIPGPU_LEVEL::Doubles;

  static MIPGPU_INLINE Doubles of(Doubles a) {
#if defined(__AVX512F__)
    return _mm512_maskz_roundscale_pd(0xff, a, _MM_FROUND_CEIL | _MM_FROUND_NO_EXC);
#elif defined(__AVX2__)
    return _mm256_ceil_pd(a);
#else
    return Doubles{std::ceil(a[0]), std::ceil(a[1])};
#endif
  }
};

}  // namespace mipgpu
