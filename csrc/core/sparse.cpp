#include "core/sparse.h"

#include <cmath>
#include <numeric>

#include "core/matrix_errors.h"

namespace mipgpu {
namespace {

template <class Index>
void check_row_starts(const RawCsr& matrix, const Index* crow) {
  if (crow[0] != 0) reject_first_row_start(crow[0]);
  for (int64_t i = 0; i < matrix.rows; ++i) {
    if (crow[i] > crow[i + 1]) reject_falling_row_start(i);
  }
  if (crow[matrix.rows] != matrix.nnz) reject_last_row_start(crow[matrix.rows], matrix.nnz);
}

MIPGPU_INLINE void check_entry(int64_t row, int64_t col, double value, int64_t cols) {
  if (col < 0 || col >= cols || !std::isfinite(value)) reject_entry(row, col, value, cols);
}

// Rewrites the row at [begin, end) in place and returns its new end. `position` is -1 throughout,
// before and after.
int32_t merge_row(int64_t row, int32_t begin, int32_t end, int32_t* index, double* value,
                  std::vector<int32_t>& position) {
  int32_t distinct = begin;
  for (int32_t k = begin; k < end; ++k) {
    int32_t& first = position[index[k]];
    if (first >= 0) {
      value[first] += value[k];
      continue;
    }
    first = distinct++;
    index[first] = index[k];
    value[first] = value[k];
  }
  int32_t kept = begin;
  for (int32_t k = begin; k < distinct; ++k) {
    position[index[k]] = -1;
    check_entry(row, index[k], value[k], position.size());
    if (value[k] == 0) continue;
    index[kept] = index[k];
    value[kept++] = value[k];
  }
  return kept;
}

}  // namespace

void check_size(const RawCsr& matrix) {
  require(matrix.rows >= 0 && matrix.cols >= 0, "A cannot have a negative size");
  require(matrix.rows <= kMaxDimension && matrix.cols <= kMaxDimension && matrix.nnz <= kMaxEntries,
          "A is too large: the limits are ", kMaxDimension, " rows or columns and ", kMaxEntries,
          " nonzeros");
}

void check_matrix(const RawCsr& matrix) {
  check_size(matrix);
  with_arrays(matrix, [&](auto* crow, auto* col, auto* values) {
    check_row_starts(matrix, crow);
    for (int64_t i = 0; i < matrix.rows; ++i) {
      for (int64_t k = crow[i]; k < crow[i + 1]; ++k)
        check_entry(i, col[k], values[k], matrix.cols);
    }
  });
}

void canonicalize(const RawCsr& matrix, int32_t* start, int32_t* index, double* value) {
  check_size(matrix);
  with_arrays(matrix, [&](auto* crow, auto* col, auto* values) {
    check_row_starts(matrix, crow);
    std::vector<int32_t> position;
    const int64_t cols = matrix.cols;
    int32_t end = start[0] = 0;
    for (int64_t i = 0; i < matrix.rows; ++i) {
      bool tidy = true;
      int64_t previous = -1;
      for (int64_t k = crow[i], last = crow[i + 1]; k < last; ++k, ++end) {
        const int64_t j = col[k];
        const double a = values[k];
        check_entry(i, j, a, cols);
        tidy &= (j > previous) & (a != 0);
        previous = j;
        index[end] = static_cast<int32_t>(j);
        value[end] = a;
      }
      if (!tidy) {
        position.resize(cols, -1);
        end = merge_row(i, start[i], end, index, value, position);
      }
      start[i + 1] = end;
    }
  });
}

SparseMatrix canonical(const RawCsr& matrix) {
  check_size(matrix);
  SparseMatrix result;
  result.rows = static_cast<int32_t>(matrix.rows);
  result.cols = static_cast<int32_t>(matrix.cols);
  result.start.resize(matrix.rows + 1);
  result.index.resize(matrix.nnz);
  result.value.resize(matrix.nnz);
  canonicalize(matrix, result.start.data(), result.index.data(), result.value.data());
  result.index.resize(result.start.back());
  result.value.resize(result.start.back());
  return result;
}

SparseMatrix transposed(const CsrView<double>& matrix) {
  const int32_t nnz = matrix.start[matrix.rows];
  SparseMatrix result;
  result.rows = matrix.cols;
  result.cols = matrix.rows;
  result.start.assign(matrix.cols + 1, 0);
  result.index.resize(nnz);
  result.value.resize(nnz);
  for (int32_t k = 0; k < nnz; ++k) ++result.start[matrix.index[k] + 1];
  std::partial_sum(result.start.begin(), result.start.end(), result.start.begin());
  std::vector<int32_t> next(result.start);
  for (int32_t i = 0; i < matrix.rows; ++i) {
    for (int32_t k = matrix.start[i]; k < matrix.start[i + 1]; ++k) {
      const int32_t slot = next[matrix.index[k]]++;
      result.index[slot] = i;
      result.value[slot] = matrix.value[k];
    }
  }
  return result;
}

}  // namespace mipgpu
