// What propagation reads of a matrix. core/propagation.h explains literals and half rows.
#pragma once

#include <cmath>
#include <cstring>
#include <type_traits>

#include "core/layout.h"
#include "core/sparse.h"

namespace mipgpu::cpu {

// A matrix in its CSR arrays, with no padding. It is tidy if they are valid, and every row has
// rising columns and no zero. Only measure_rows() may be given one that is not known to be tidy.
template <class Index, class Value>
struct Rows {
  int32_t rows = 0, cols = 0, nnz = 0;
  const Index* row_start = nullptr;
  const Index* column = nullptr;
  const Value* value = nullptr;

  MIPGPU_INLINE int64_t begin(int64_t row) const { return row_start[row]; }
  MIPGPU_INLINE int64_t end(int64_t row) const { return row_start[row + 1]; }

  // Of term k in its row's even half.
  MIPGPU_INLINE int64_t literal(int64_t k) const {
    std::conditional_t<sizeof(Value) == 8, uint64_t, uint32_t> bits;
    std::memcpy(&bits, value + k, sizeof bits);
    return 2 * int64_t{column[k]} + static_cast<int64_t>(bits >> (8 * sizeof bits - 1));
  }
  MIPGPU_INLINE double weight(int64_t k) const { return std::fabs(value[k]); }
};

// Calls visit(rows) on a matrix whose size has been checked, and whose values have type Value.
template <class Value, class Visit>
auto with_rows(const RawCsr& matrix, Visit visit) {
  const auto with_index = [&](auto index) {
    using Index = decltype(index);
    return visit(Rows<Index, Value>{
        static_cast<int32_t>(matrix.rows), static_cast<int32_t>(matrix.cols),
        static_cast<int32_t>(matrix.nnz), static_cast<const Index*>(matrix.crow),
        static_cast<const Index*>(matrix.col), static_cast<const Value*>(matrix.values)});
  };
  return matrix.index64 ? with_index(int64_t{}) : with_index(int32_t{});
}

// The column index.
struct Columns {
  int32_t* start = nullptr;     // [cols + 1]
  int32_t* half_row = nullptr;  // [nnz], the half in which the column's even literal is a term

  static Columns place(Layout& layout, int64_t cols, int64_t nnz) {
    return {layout.next<int32_t>(cols + 1), layout.next<int32_t>(nnz)};
  }

  MIPGPU_INLINE int32_t length(int32_t j) const { return start[j + 1] - start[j]; }
};

enum Signs : uint8_t { kHasPositive = 1, kHasNegative = 2 };

// What one pass over the rows finds at some box.
struct RowMeasures {
  float* headroom = nullptr;    // by half row; see RowRange
  float* per_weight = nullptr;  // by row: 1 / the largest weight, rounded down
  uint8_t* signs = nullptr;     // by row: those of its values

  static RowMeasures place(Layout& layout, int64_t rows) {
    return {layout.next<float>(2 * rows), layout.next<float>(rows), layout.next<uint8_t>(rows)};
  }
};

}  // namespace mipgpu::cpu
