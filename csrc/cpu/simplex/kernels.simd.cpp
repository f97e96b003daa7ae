#include "cpu/simplex/kernels.h"

#include "cpu/simd.h"

namespace mipgpu::cpu::MIPGPU_LEVEL {
namespace {

// What is left of a number after this much cancellation is rounding error. Dropping it keeps a
// sparse inverse sparse.
constexpr double kCancelled = 1e-12;

MIPGPU_INLINE void add_block(double* sum, Doubles weight, const double* block) {
  for (int k = 0; k < kBlock; k += kLanes) {
    store(sum + k, load<Doubles>(sum + k) + weight * load<Doubles>(block + k));
  }
}

// Zeroes the lanes of `value` that are no greater than `floor` in size, and gives the others' bits.
MIPGPU_INLINE unsigned keep_above(Doubles& value, Doubles floor) {
#ifdef __AVX512F__
  const __mmask8 kept = _mm512_cmp_pd_mask(abs_of(value), floor, _CMP_NLE_UQ);
  value = _mm512_maskz_mov_pd(kept, value);
  return kept;
#else
  const Mask dropped = abs_of(value) <= floor;
  value = dropped ? Doubles{} : value;
  return bits_of(~dropped);
#endif
}

MIPGPU_INLINE double multiply_row(const SquareView& square, const Sweep& sweep, int64_t p) {
  const double* row = square.row(p);
  Doubles sum{};
  for (int64_t word = 0; word < sweep.block_words; ++word) {
    for_each_bit(square.live_blocks(p)[word] & sweep.vector_blocks[word], word, [&](int64_t block) {
      for (int64_t k = block * kBlock, end = k + kBlock; k < end; k += kLanes) {
        sum += load<Doubles>(row + k) * load<Doubles>(sweep.vector + k);
      }
    });
  }
  return sum_of_lanes(sum);
}

MIPGPU_INLINE double update_row(const SquareView& square, const Sweep& sweep, int64_t p) {
  double* row = square.row(p);
  const double* vector = sweep.vector;
  const Doubles multiplier = splat<Doubles>(sweep.multiplier[p]);
  Doubles sum{};
  for (int64_t word = 0; word < sweep.block_words; ++word) {
    const uint64_t live = square.live_blocks(p)[word], changed = sweep.vector_blocks[word];
    for_each_bit(changed & live, word, [&](int64_t block) {
      unsigned nonzero = 0;
      for (int64_t k = block * kBlock, end = k + kBlock; k < end; k += kLanes) {
        const Doubles before = load<Doubles>(row + k), other = load<Doubles>(vector + k);
        Doubles after = before - multiplier * other;
        sum += before * other;
        nonzero |= keep_above(after, kCancelled * abs_of(before));
        store(row + k, after);
      }
      if (!nonzero) square.toggle(p, block);
    });
    for_each_bit(changed & ~live, word, [&](int64_t block) {
      for (int64_t k = block * kBlock, end = k + kBlock; k < end; k += kLanes) {
        store(row + k, -multiplier * load<Doubles>(vector + k));
      }
      square.toggle(p, block);
    });
  }
  return sum_of_lanes(sum);
}

}  // namespace

void add_lines(const LinesView& view, Entries weights, double* __restrict sum) {
  const LinesView lines = view;
  for (int32_t w = 0; w < weights.count; ++w) {
    const int32_t line = weights.index[w];
    const double weight = weights.value[w];
    for (int64_t k = lines.block_start[line], end = lines.block_start[line + 1]; k < end; ++k) {
      add_block(sum + lines.block_offset[k], splat<Doubles>(weight),
                lines.block_value + k * kBlock);
    }
#pragma GCC unroll 2
    for (int64_t k = lines.loose_start[line], end = lines.loose_start[line + 1]; k < end; ++k) {
      sum[lines.loose_index[k]] += weight * lines.loose_value[k];
    }
  }
}

void add_rows(const SquareView& view, Entries weights, double* __restrict sum) {
  const SquareView square = view;
  for (int32_t w = 0; w < weights.count; ++w) {
    const double* row = square.row(weights.index[w]);
    const uint64_t* live = square.live_blocks(weights.index[w]);
    const Doubles weight = splat<Doubles>(weights.value[w]);
    for (int64_t word = 0; word < square.block_words; ++word) {
      for_each_bit(live[word], word, [&](int64_t block) {
        add_block(sum + block * kBlock, weight, row + block * kBlock);
      });
    }
  }
}

void sweep_rows(const SquareView& view, const Sweep& plan, int64_t word) {
  const SquareView square = view;
  const Sweep sweep = plan;
  for_each_bit(sweep.rows[word], word, [&](int64_t p) {
    sweep.product[p] =
        sweep.multiplier[p] == 0 ? multiply_row(square, sweep, p) : update_row(square, sweep, p);
  });
}

int32_t pack(double* dense, int32_t size, const simplex::Place* places, int32_t* index,
             double* value) {
  int32_t count = 0;
  for (int32_t first = 0; first < size; first += kLanes) {
    Doubles numbers = load<Doubles>(dense + first);
    if (!any(numbers != 0)) continue;
    store(dense + first, Doubles{});
    unsigned kept = keep_above(numbers, splat<Doubles>(simplex::kNegligible));
#ifdef __AVX512F__
    if (places) {
      const __m128i bytes = _mm_maskz_loadu_epi8(kept, places + first);
      kept = _mm_test_epi8_mask(bytes, _mm_set1_epi8(simplex::kMovable));
    }
    const Vector<int32_t, kLanes> positions =
        Vector<int32_t, kLanes>{0, 1, 2, 3, 4, 5, 6, 7} + first;
    store(index + count, _mm256_maskz_compress_epi32(kept, reinterpret_cast<__m256i>(positions)));
    store(value + count, _mm512_maskz_compress_pd(kept, numbers));
    count += __builtin_popcount(kept);
#else
    for_each_bit(kept, 0, [&](int64_t lane) {
      index[count] = first + lane;
      value[count] = numbers[lane];
      count += !places || (places[first + lane] & simplex::kMovable);
    });
#endif
  }
  return count;
}

}  // namespace mipgpu::cpu::MIPGPU_LEVEL
