// Checks a user's CSR matrix and brings it into the form that the kernels rely on. Host only.
#pragma once

#include <vector>

#include "core/views.h"

namespace mipgpu {

// Twice a row or column index, and any entry's position plus padding, must fit an int32.
inline constexpr int64_t kMaxDimension = (int64_t{1} << 30) - 64;
inline constexpr int64_t kMaxEntries = (int64_t{1} << 31) - 1024;

// Calls visit(crow, col, values) with pointers of the matrix's own types.
template <class Visit>
void with_arrays(const RawCsr& matrix, Visit visit) {
  const auto with_index = [&](auto* crow) {
    const auto* col = static_cast<decltype(crow)>(matrix.col);
    if (matrix.value64) return visit(crow, col, static_cast<const double*>(matrix.values));
    visit(crow, col, static_cast<const float*>(matrix.values));
  };
  if (matrix.index64) return with_index(static_cast<const int64_t*>(matrix.crow));
  with_index(static_cast<const int32_t*>(matrix.crow));
}

void check_size(const RawCsr& matrix);

// Throws unless the indices are in range and monotone, and the values finite.
void check_matrix(const RawCsr& matrix);

// Checks the matrix, sums repeated entries and drops zeros. `start` has room for rows + 1 elements,
// the others for matrix.nnz.
void canonicalize(const RawCsr& matrix, int32_t* start, int32_t* index, double* value);

// An owning CsrView.
struct SparseMatrix {
  int32_t rows = 0, cols = 0;
  std::vector<int32_t> start{0}, index;
  std::vector<double> value;

  CsrView<double> view() const { return {rows, cols, start.data(), index.data(), value.data()}; }
};

SparseMatrix canonical(const RawCsr& matrix);
SparseMatrix transposed(const CsrView<double>& matrix);

}  // namespace mipgpu
