// Reads a row for one member, with its terms in the vector lanes.
#pragma once

#include "core/propagation.h"
#include "cpu/propagation/views.h"
#include "cpu/row_parts.h"
#include "cpu/simd.h"

namespace mipgpu::cpu::MIPGPU_LEVEL {

inline constexpr int kShortRow = 4;  // up to this length, scalar code is faster

// Terms of a half row. Those past the row's end have zero bounds, so that they add nothing.
struct Terms {
  Doubles weight, own, opposite;

  static MIPGPU_INLINE Terms of(Doubles value, Doubles lower, Doubles negated_upper) {
    const Mask negative = value < 0;
    return {abs_of(value), negative ? negated_upper : lower, negative ? lower : negated_upper};
  }
};

template <class Index>
using Indices = Vector<std::make_unsigned_t<Index>, kLanes>;

// The columns from term k on. At the end of the matrix they are copied to `spare`.
template <class Index, class Value, int kCount>
MIPGPU_INLINE const Index* columns_from(const Rows<Index, Value>& matrix, int64_t k,
                                        Index (&spare)[kCount]) {
  if (__builtin_expect(k + kCount <= matrix.nnz, true)) return matrix.column + k;
#pragma GCC unroll 1
  for (int lane = 0; lane < kCount; ++lane) {
    spare[lane] = matrix.column[std::min<int64_t>(k + lane, matrix.nnz - 1)];
  }
  return spare;
}

// The values of the terms from k up to `end`, and zeros in the other lanes.
template <class Index, class Value>
MIPGPU_INLINE Doubles last_values(const Rows<Index, Value>& matrix, int64_t k, int64_t end) {
  if (kHasMaskedLoads || k + kLanes > matrix.nnz) return load_doubles(matrix.value + k, end - k);
  return first_lanes(end - k) ? load_doubles(matrix.value + k) : Doubles{};
}

// Of kLanes terms within one row. Dense parts of a matrix need no gathering.
template <class Index>
MIPGPU_INLINE Terms whole_terms(const double* bounds, const Index* columns, Doubles value) {
  Doubles lower, negated_upper;
  if (kLanes > 2 && columns[kLanes - 1] - columns[0] == kLanes - 1) {
    const double* first = bounds + 2 * int64_t{columns[0]};
    const Doubles low = load<Doubles>(first), high = load<Doubles>(first + kLanes);
    lower = every_second<0>(low, high), negated_upper = every_second<1>(low, high);
  } else {
    gather_pairs(bounds, columns, lower, negated_upper);
  }
  return Terms::of(value, lower, negated_upper);
}

// Of a row's last terms. `value` is zero in the lanes past them.
template <class Index>
MIPGPU_INLINE Terms last_terms(const double* bounds, const Index* columns, Doubles value) {
  Doubles lower, negated_upper;
  gather_pairs(bounds, columns, lower, negated_upper);
  const Mask inside = value != 0;
  return Terms::of(value, inside ? lower : Doubles{}, inside ? negated_upper : Doubles{});
}

// What it takes to see that a row is quiet: that it can neither tighten a bound nor be violated.
struct RowRange {
  Doubles negated_even{}, negated_odd{};  // the activities of the halves, rounded down
  Doubles reach{};                        // the smallest negated_reach() of a term

  MIPGPU_INLINE void add(const Terms& terms) {
    negated_even = mul_add_down(-terms.weight, terms.own, negated_even);
    negated_odd = mul_add_down(-terms.weight, terms.opposite, negated_odd);
    reach = min_of(reach, negated_reach(terms.weight, terms.own, terms.opposite));
  }

  // The headroom of the two halves, for a row whose terms are in the lanes. A half row is quiet if
  // its side plus its headroom is at least 0. An infinite bound makes that NaN or -inf.
  MIPGPU_INLINE Pair headroom() const {
    return fold_both(negated_even, negated_odd, Plus()) + min_of_lanes(reach);
  }
};

// A half row covers if it has only odd literals, and no variable can be negative. Leaving out some
// of its terms then makes it stronger, so it is quiet if its first few terms alone would be.
MIPGPU_INLINE bool has_only_odd_literals(int signs, int64_t odd) {
  return signs == (odd ? kHasPositive : kHasNegative);
}

// The same for a short row, with its two halves in the two lanes.
struct ShortRowRange {
  Pair negated_activity{}, reach{};

  MIPGPU_INLINE void add(double value, const double* bounds_of_column) {
    const Pair values = splat<Pair>(value), weight = abs_of(values);
    const Pair own = swapped_if_negative(load<Pair>(bounds_of_column), values);
    negated_activity = mul_add_down(-weight, own, negated_activity);
    reach = min_of(reach, negated_reach(weight, own, Pair{own[1], own[0]}));
  }

  MIPGPU_INLINE Pair headroom() const { return negated_activity + reach; }
};

// Whether the kLanes rows from `first` on exist and have two terms each. Variable bounds and
// conflicts come in such runs, which are read with a row in each lane.
template <class Index, class Value>
MIPGPU_INLINE bool is_run_of_pairs(const Rows<Index, Value>& matrix, int32_t first) {
  using Unsigned = std::make_unsigned_t<Index>;
  const Index* start = matrix.row_start + first;
  if (first + kLanes > matrix.rows || Unsigned(start[kLanes]) - Unsigned(start[0]) != 2 * kLanes) {
    return false;
  }
  const Indices<Index> lengths = load<Indices<Index>>(start + 1) - load<Indices<Index>>(start);
  return bits_below(lengths, Indices<Index>{} + 3) == kEveryLane;
}

// The run of pairs whose terms start at k.
struct Pairs {
  Doubles first_value, second_value;
  Vector<float> headroom;  // by half row

  template <class Index, class Value>
  MIPGPU_INLINE Pairs(const Rows<Index, Value>& matrix, const double* bounds, int64_t k) {
    const Doubles low = load_doubles(matrix.value + k),
                  high = load_doubles(matrix.value + k + kLanes);
    first_value = every_second<0>(low, high), second_value = every_second<1>(low, high);
    RowRange range;
    Doubles lower, negated_upper;
    gather_pairs<2>(bounds, matrix.column + k, lower, negated_upper);
    range.add(Terms::of(first_value, lower, negated_upper));
    gather_pairs<2>(bounds, matrix.column + k + 1, lower, negated_upper);
    range.add(Terms::of(second_value, lower, negated_upper));
    headroom = interleaved(narrow<float>(range.negated_even + range.reach),
                           narrow<float>(range.negated_odd + range.reach));
  }
};

}  // namespace mipgpu::cpu::MIPGPU_LEVEL
