// Stands in for the explicit inverse where that has filled in and the basis's factors have not: a
// sparse LU factorisation, with one more factor for each pivot since.
#pragma once

#include "cpu/simplex/sparse_lu.h"

namespace mipgpu::cpu {

class FactoredInverse {
 public:
  explicit FactoredInverse(const SimplexMatrix& matrix)
      : matrix_(&matrix), x_(matrix.m + kBlock, 0.0) {}

  // Returns false, and changes nothing, if the basis is singular or takes more than `most_work`.
  bool factorize(const simplex::Place* places, int64_t most_work = INT64_MAX);

  // About the entries that a pivot visits, with its share of the next factorisation.
  double work_per_pivot() const;

  // As those of Inverse.
  void multiply(Entries by_row, Packed& by_column);
  void multiply_transposed(Entries by_column, Packed& by_row);

  // `column` is the whole pivot column, and `places` are those after the exchange.
  void update(int32_t entering, int32_t leaving, const Blocked& column,
              const simplex::Place* places);

 private:
  template <class Index>
  void move_solution_to(Packed& packed, Index index_of);

  const SimplexMatrix* matrix_;
  SparseLu lu_;
  std::vector<int32_t> basic_, position_of_;  // -1 for a nonbasic variable
  int64_t factor_size_ = 0, work_on_updates_ = 0;
  std::vector<double> x_;
};

}  // namespace mipgpu::cpu
