// The first pass over a matrix, which measures every row and checks the arrays as it goes.
#pragma once

#include "core/rounding.h"
#include "cpu/propagation/rows.h"

namespace mipgpu::cpu::MIPGPU_LEVEL {

// One member's sides, if none of its variables can be negative. Then a row that only covers is
// measured by its first terms, and the rest are just checked.
template <class T>
struct CoverSides {
  const T *lhs = nullptr, *rhs = nullptr;
};

// Nothing is read through an index before that has been checked.
template <class T, class Index, class Value>
class RowMeasurer {
 public:
  RowMeasurer(const Rows<Index, Value>& matrix, const double* bounds, const RowMeasures& measures,
              CoverSides<T> sides)
      : matrix_(matrix), bounds_(bounds), measures_(measures), sides_(sides) {}

  // Says whether the rows are tidy.
  MIPGPU_INLINE bool run(RowPart part) const {
    int64_t begin = matrix_.begin(part.first);
    if (begin < 0) return false;
    for (int64_t row = part.first; row < part.last;) {
      if (row + kLanes <= part.last && is_run_of_pairs(matrix_, row)) {
        if (begin > matrix_.nnz - 2 * kLanes || !measure_pairs(row, begin)) return false;
        row += kLanes, begin += 2 * kLanes;
        continue;
      }
      for (const int64_t last = std::min<int64_t>(row + kLanes, part.last); row < last; ++row) {
        const int64_t end = matrix_.end(row);
        if (begin > end || end > matrix_.nnz) return false;
        if (!(end - begin <= kShortRow ? measure_short(row, begin, end)
                                       : measure_long(row, begin, end))) {
          return false;
        }
        begin = end;
      }
    }
    return true;
  }

 private:
  using Columns = Indices<Index>;
  // The processor's own prefetcher starts anew in each page.
  static constexpr int kTermsAhead = 256;
  static constexpr int kCoverTerms = 8;

  MIPGPU_INLINE unsigned in_range(const Index* columns) const {
    return bits_below(load<Columns>(columns), Columns{} + matrix_.cols);
  }

  // Bit k is set if column k is below column k + 1.
  static MIPGPU_INLINE unsigned rising(const Index* columns) {
    return bits_below(load<Columns>(columns), load<Columns>(columns + 1));
  }

  // Not NaN either.
  static MIPGPU_INLINE unsigned nonzero(Doubles value) {
    return bits_below(Doubles{}, abs_of(value));
  }

  MIPGPU_INLINE void prefetch(int64_t k) const {
    __builtin_prefetch(matrix_.column + k + kTermsAhead);
    __builtin_prefetch(matrix_.value + k + kTermsAhead);
  }

  // `lowest` and `highest` include zero.
  MIPGPU_INLINE bool record(int64_t row, Pair headroom, double lowest, double highest) const {
    const double largest = max_of(highest, -lowest);
    store(measures_.headroom + 2 * row, __builtin_convertvector(headroom, Vector<float, 2>));
    measures_.per_weight[row] = static_cast<float>(1 / max_of(largest, 1e-30));
    measures_.signs[row] = (highest > 0) * kHasPositive | (lowest < 0) * kHasNegative;
    return largest < kInf;
  }

  MIPGPU_INLINE bool measure_short(int64_t row, int64_t k, int64_t end) const {
    ShortRowRange range;
    double lowest = 0, highest = 0;
    for (int64_t previous = -1; k < end; ++k) {
      const int64_t j = matrix_.column[k];
      const double value = matrix_.value[k];
      if (j <= previous || j >= matrix_.cols || !(abs_of(value) > 0)) return false;
      previous = j;
      range.add(value, bounds_ + 2 * j);
      lowest = min_of(lowest, value), highest = max_of(highest, value);
    }
    return record(row, range.headroom(), lowest, highest);
  }

  // The side of the row's one half that may cover, going by the signs at its two ends; else NaN.
  MIPGPU_INLINE double covering_side(int64_t row, int64_t begin, int64_t end) const {
    if (!sides_.lhs || end - begin <= kCoverTerms) return NAN;
    const Value first = matrix_.value[begin], last = matrix_.value[end - 1];
    if (first > 0) return last > 0 && sides_.rhs[row] >= kInfiniteBound ? -sides_.lhs[row] : NAN;
    return last < 0 && sides_.lhs[row] <= -kInfiniteBound ? sides_.rhs[row] : NAN;
  }

  MIPGPU_INLINE bool measure_long(int64_t row, int64_t begin, int64_t end) const {
    int64_t k = begin;
    RowRange range;
    Doubles lowest{}, highest{};
    const auto check_whole = [&](Doubles value) MIPGPU_INLINE_LAMBDA {
      prefetch(k);
      const Index* columns = matrix_.column + k;
      lowest = min_of(lowest, value), highest = max_of(highest, value);
      return (in_range(columns) & rising(columns) & nonzero(value)) == kEveryLane;
    };
    const auto add_until = [&](int64_t stop) MIPGPU_INLINE_LAMBDA {
      for (; k < stop; k += kLanes) {
        const Doubles value = load_doubles(matrix_.value + k);
        if (!check_whole(value)) return false;
        range.add(whole_terms(bounds_, matrix_.column + k, value));
      }
      return true;
    };

    Pair headroom{};
    bool covered = false;
    if (const double side = covering_side(row, begin, end); side == side) {
      if (!add_until(begin + kCoverTerms)) return false;
      headroom = range.headroom();
      covered = side + (matrix_.value[begin] > 0 ? headroom[1] : headroom[0]) >= 0;
    }
    if (!covered && !add_until(end - kLanes)) return false;
    for (; k < end - kLanes; k += kLanes) {
      if (!check_whole(load_doubles(matrix_.value + k))) return false;
    }

    prefetch(k);
    Index spare[kLanes + 1];
    const Index* columns = columns_from(matrix_, k, spare);
    const Doubles value = last_values(matrix_, k, end);
    const unsigned inside = (1u << (end - k)) - 1;
    if (in_range(columns) != kEveryLane || nonzero(value) != inside ||
        (~rising(columns) & inside >> 1)) {
      return false;
    }
    if (!covered) {
      range.add(last_terms(bounds_, columns, value));
      headroom = range.headroom();
    }
    const Pair ends = fold_both(min_of(lowest, value), -max_of(highest, value), Least());
    const bool has_both_signs = ends[0] < 0 && ends[1] < 0;
    return record(row, covered && has_both_signs ? splat<Pair>(-kInf) : headroom, ends[0],
                  -ends[1]);
  }

  MIPGPU_INLINE bool measure_pairs(int64_t row, int64_t k) const {
    prefetch(k), prefetch(k + kLanes);
    const Index* columns = matrix_.column + k;
    const Columns low = load<Columns>(columns), high = load<Columns>(columns + kLanes);
    const Columns first = every_second<0>(low, high), second = every_second<1>(low, high);
    if ((bits_below(first, second) & bits_below(second, Columns{} + matrix_.cols)) != kEveryLane)
      return false;

    const Pairs pairs(matrix_, bounds_, k);
    const Doubles lowest = min_of(pairs.first_value, pairs.second_value),
                  highest = max_of(pairs.first_value, pairs.second_value);
    const Doubles largest = max_of(highest, -lowest);
    store(measures_.headroom + 2 * row, pairs.headroom);
    store(measures_.per_weight + row, narrow<float>(1 / largest));
    const int signs = !!bits_below(Doubles{}, highest) * kHasPositive |
                      !!bits_below(lowest, Doubles{}) * kHasNegative;
    std::memset(measures_.signs + row, signs, kLanes);
    return (nonzero(pairs.first_value) & nonzero(pairs.second_value) &
            bits_below(largest, splat<Doubles>(kInf))) == kEveryLane;
  }

  const Rows<Index, Value> matrix_;
  const double* const bounds_;
  const RowMeasures measures_;
  const CoverSides<T> sides_;
};

// Says whether the matrix is tidy; if not, the measures mean nothing.
template <class T, class Index, class Value>
bool measure_rows(const Rows<Index, Value>& matrix, const double* bounds,
                  const RowMeasures& measures, CoverSides<T> sides, const Threads& threads) {
  if (matrix.row_start[0] != 0 || matrix.row_start[matrix.rows] != matrix.nnz) return false;
  constexpr int64_t kCostPerChunk = 4096;
  const int64_t cost = matrix.nnz + int64_t{kRowCost} * matrix.rows;
  const int parts = parts_for(threads, cost, 2 * kCostPerChunk);
  const int chunks =
      parts == 1 ? 1 : static_cast<int>(std::min<int64_t>(cost / kCostPerChunk, 4 * parts));
  std::atomic<bool> tidy{true};
  share_chunks(threads, parts, chunks, [&](int chunk) {
    round_down([&] {
      const RowMeasurer<T, Index, Value> measurer(matrix, bounds, measures, sides);
      if (!measurer.run(row_part(matrix.row_start, matrix.rows, chunk, chunks))) tidy = false;
    });
  });
  return tidy;
}

}  // namespace mipgpu::cpu::MIPGPU_LEVEL
