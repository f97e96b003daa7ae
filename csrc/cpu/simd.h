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

inline constexpr bool kHasMaskedLoads = kVectorBytes == 64;

template <class T, int Lanes>
struct VectorOf {
  typedef T type __attribute__((vector_size(Lanes * sizeof(T))));
};

inline constexpr int kLanes = kVectorBytes / sizeof(double);
inline constexpr unsigned kEveryLane = (1u << kLanes) - 1;

template <class T, int Lanes = kVectorBytes / sizeof(T)>
using Vector = typename VectorOf<T, Lanes>::type;
using Doubles = Vector<double>;
using Pair = Vector<double, 2>;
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
#if defined(__AVX512F__)
  // GCC 12 would convert in two halves.
  const auto lanes = static_cast<__mmask8>((1u << count) - 1);
  if constexpr (std::is_same_v<T, float>) {
    return _mm512_maskz_cvtps_pd(0xff, _mm256_maskz_loadu_ps(lanes, source));
  } else if constexpr (std::is_same_v<T, double>) {
    return _mm512_maskz_loadu_pd(lanes, source);
  }
#endif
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

// The first `count` <= kLanes bytes, the first one lowest.
MIPGPU_INLINE uint64_t load_bytes(const uint8_t* source, int count = kLanes) {
  uint64_t bytes = 0;
  if (count == kLanes) {
    std::memcpy(&bytes, source, kLanes);
  } else {
    std::memcpy(&bytes, source, count);
  }
  return bytes;
}

// True in the lanes whose byte is not zero.
MIPGPU_INLINE Mask flags_of(uint64_t bytes) {
  Mask own_byte;
  for (int lane = 0; lane < kLanes; ++lane) own_byte[lane] = uint64_t{0xff} << 8 * lane;
  return (own_byte & static_cast<int64_t>(bytes)) != 0;
}

// True in lane k if bit k is set.
MIPGPU_INLINE Mask lanes_of(unsigned bits) {
  Mask own_bit;
  for (int lane = 0; lane < kLanes; ++lane) own_bit[lane] = 1 << lane;
  return (own_bit & bits) != 0;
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

// Comparisons straight to bits, which saves AVX-512 a round trip through a vector.
template <class V>
MIPGPU_INLINE unsigned bits_below(V a, V b) {
#if defined(__AVX512F__)
  if constexpr (std::is_same_v<V, Doubles>) return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
  if constexpr (std::is_same_v<V, Vector<float>>) return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ);
  if constexpr (std::is_same_v<V, Vector<uint32_t, kLanes>>) {
    return _mm256_cmplt_epu32_mask(reinterpret_cast<__m256i>(a), reinterpret_cast<__m256i>(b));
  }
  if constexpr (std::is_same_v<V, Vector<uint64_t, kLanes>>) {
    return _mm512_cmplt_epu64_mask(reinterpret_cast<__m512i>(a), reinterpret_cast<__m512i>(b));
  }
#else
  if constexpr (sizeof(V) == kVectorBytes) {
    return bits_of(a < b);
  } else {
    return bits_of(__builtin_convertvector(a < b, Mask));
  }
#endif
}

MIPGPU_INLINE unsigned bits_at_most(Doubles a, Doubles b) {
#if defined(__AVX512F__)
  return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ);
#else
  return bits_of(a <= b);
#endif
}

MIPGPU_INLINE unsigned nonnegative_bits(Pair pair) {
#if defined(__SSE2__)
  return _mm_movemask_pd(_mm_cmple_pd(Pair{}, pair));
#else
  return (pair[0] >= 0) | (pair[1] >= 0) << 1;
#endif
}

// NaN differs from everything.
MIPGPU_INLINE unsigned bits_unequal(Doubles a, Doubles b) {
#if defined(__AVX512F__)
  return _mm512_cmp_pd_mask(a, b, _CMP_NEQ_UQ);
#else
  return bits_of(a != b);
#endif
}

// (x, y) if `sign` is positive, and else (y, x).
MIPGPU_INLINE Pair swapped_if_negative(Pair pair, Pair sign) {
#if defined(__AVX2__)
  const __m128i choice = _mm_srli_epi64(_mm_castpd_si128(sign), 62) ^ _mm_set_epi64x(2, 0);
  return _mm_permutevar_pd(pair, choice);
#else
  return sign < 0 ? Pair{pair[1], pair[0]} : pair;
#endif
}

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
MIPGPU_INLINE auto interleave(V a, V b, std::integer_sequence<int, Lane...>) {
  return __builtin_shufflevector(a, b, (First + Lane / 2 + Lane % 2 * kLanes)...);
}

template <int First, class V, int... Lane>
MIPGPU_INLINE V every_second(V low, V high, std::integer_sequence<int, Lane...>) {
  return __builtin_shufflevector(low, high, (First + 2 * Lane)...);
}

template <class V, class Combine>
MIPGPU_INLINE Pair fold_to_pair(V vector, Combine combine) {
  constexpr int kHalf = sizeof(V) / sizeof(double) / 2;
  if constexpr (kHalf == 1) {
    return vector;
  } else {
    constexpr auto kHalfLanes = std::make_integer_sequence<int, kHalf>();
    return fold_to_pair(
        combine(lanes_from<0>(vector, kHalfLanes), lanes_from<kHalf>(vector, kHalfLanes)), combine);
  }
}

// The pairs of every second index, side by side.
template <int Step, class Index>
MIPGPU_INLINE Doubles every_second_pair(const double* pairs, const Index* index) {
  const auto pair = [&](int k) {
    return load<Pair>(pairs + 2 * size_t{static_cast<uint32_t>(index[Step * k])});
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

struct Plus {
  template <class V>
  MIPGPU_INLINE V operator()(V a, V b) const {
    return a + b;
  }
};

struct Least {
  template <class V>
  MIPGPU_INLINE V operator()(V a, V b) const {
    return min_of(a, b);
  }
};

template <class V>
MIPGPU_INLINE auto sum_of_lanes(V vector) {
  return fold(vector, Plus());
}

template <class V>
MIPGPU_INLINE auto min_of_lanes(V vector) {
  return fold(vector, Least());
}

template <class V>
MIPGPU_INLINE auto max_of_lanes(V vector) {
  return fold(vector, [](auto a, auto b) { return max_of(a, b); });
}

// Folds two vectors for little more than the price of one. Neighbouring lanes are combined first,
// and then as in fold().
template <class Combine>
MIPGPU_INLINE Pair fold_both(Doubles a, Doubles b, Combine combine) {
  detail::exchange<1>(a, b, std::make_integer_sequence<int, kLanes>());
  return detail::fold_to_pair(combine(a, b), combine);
}

// Adds up kLanes vectors in the order in which fold_both() takes the lanes of one.
MIPGPU_INLINE Doubles sum_as_fold_both(const Doubles (&terms)[kLanes]) {
  Doubles sums[kLanes / 2];
#pragma GCC unroll 4
  for (int k = 0; k < kLanes / 2; ++k) sums[k] = terms[2 * k] + terms[2 * k + 1];
#pragma GCC unroll 2
  for (int half = kLanes / 4; half > 0; half /= 2) {
#pragma GCC unroll 2
    for (int k = 0; k < half; ++k) sums[k] += sums[k + half];
  }
  return sums[0];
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

// pair[0], pair[1], pair[0], pair[1] ...
MIPGPU_INLINE Vector<float> repeated_as_floats(Pair pair) {
  const auto both = __builtin_convertvector(pair, Vector<float, 2>);
  return reinterpret_cast<Vector<float>>(Vector<int64_t>{} + load<int64_t>(&both));
}

// even[0], odd[0], even[1], odd[1] ...
MIPGPU_INLINE Vector<float> interleaved(Vector<float, kLanes> even, Vector<float, kLanes> odd) {
  return detail::interleave<0>(even, odd, std::make_integer_sequence<int, 2 * kLanes>());
}

// Stores even[0], odd[0], even[1], odd[1] ...
MIPGPU_INLINE void store_pairs(double* pairs, Doubles even, Doubles odd) {
  constexpr auto kEachLane = std::make_integer_sequence<int, kLanes>();
  store(pairs, detail::interleave<0>(even, odd, kEachLane));
  store(pairs + kLanes, detail::interleave<kLanes / 2>(even, odd, kEachLane));
}

template <class Index>
MIPGPU_INLINE Vector<int64_t> widened(const Index* source) {
#if defined(__AVX512F__)
  if constexpr (sizeof(Index) == 4) {
    return reinterpret_cast<Vector<int64_t>>(
        _mm512_maskz_cvtepi32_epi64(0xff, load<__m256i>(source)));
  }
#endif
  return __builtin_convertvector(load<Vector<Index, kLanes>>(source), Vector<int64_t>);
}

// Stores the lanes whose bit is set, one after another. It may write kLanes elements of four bytes.
template <class T>
MIPGPU_INLINE void store_compressed(T* target, Vector<T, kLanes> vector, unsigned lanes) {
#if defined(__AVX512F__)
  store(target, _mm256_maskz_compress_epi32(lanes, reinterpret_cast<__m256i>(vector)));
#else
  for (; lanes; lanes &= lanes - 1) *target++ = vector[__builtin_ctz(lanes)];
#endif
}

// target[index[k]] = value[k] for the lanes whose bit is set.
MIPGPU_INLINE void scatter(double* target, Vector<int64_t> index, Doubles value, unsigned lanes) {
#if defined(__AVX512F__)
  _mm512_mask_i64scatter_pd(target, lanes, reinterpret_cast<__m512i>(index), value, sizeof(double));
#else
  for (; lanes; lanes &= lanes - 1)
    target[index[__builtin_ctz(lanes)]] = value[__builtin_ctz(lanes)];
#endif
}

// For kLanes indices j, Step apart: even = pairs[2j], odd = pairs[2j + 1]. One load per pair beats
// two gather instructions, which are very slow on some processors.
template <int Step = 1, class Index>
MIPGPU_INLINE void gather_pairs(const double* pairs, const Index* index, Doubles& even,
                                Doubles& odd) {
  even = detail::every_second_pair<Step>(pairs, index);
  odd = detail::every_second_pair<Step>(pairs, index + Step);
  detail::exchange<1>(even, odd, std::make_integer_sequence<int, kLanes>());
}

// Lanes First, First + 2 ... of `low` and then of `high`.
template <int First, class V>
MIPGPU_INLINE V every_second(V low, V high) {
  return detail::every_second<First>(low, high, std::make_integer_sequence<int, kLanes>());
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
