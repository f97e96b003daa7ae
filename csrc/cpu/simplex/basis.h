// Solves with the whole basis, by way of its kernel's inverse and the sparse matrix.
#pragma once

#include "core/simplex/engine.h"
#include "cpu/simplex/inverse.h"

namespace mipgpu::cpu {

// A vector over the basic variables: first the structural ones, then the logicals.
struct BasicVector : Packed {
  using Packed::Packed;

  Entries structurals() const { return {index.data(), value.data(), structural_count}; }
  Entries logicals() const {
    return {index.data() + structural_count, value.data() + structural_count,
            count - structural_count};
  }

  int32_t structural_count = 0;
};

class Basis {
 public:
  Basis(const SimplexMatrix& matrix, const Threads& threads);

  // As Engine::factorize. Says whether the basis was kept as it was.
  bool factorize(simplex::Iterate& iterate, Stop& stop);
  void start_from(const Basis& root);

  // B^-1 v, and B^-1 times a variable's column. They return the greatest residual.
  double ftran(Entries by_row, BasicVector& result);
  double ftran(int32_t variable, BasicVector& result);

  // v B^-1, and a basic variable's row of B^-1.
  void btran(Entries by_variable, Packed& by_row);
  void btran(int32_t variable, Packed& by_row);

  // y [A, -I], for the movable variables or, without `places`, for all.
  void price(Entries by_row, const simplex::Place* places, Packed& by_variable);

  // [A, -I] v.
  void combine_columns(Entries by_variable, Packed& by_row);

  // With `products`, also gives the products of the leaving variable's row of B^-1 with those of
  // the variables in `column`, before the exchange. Other elements are left as they are.
  void exchange(int32_t entering, int32_t leaving, const BasicVector& column, double pivot,
                Entries row, double* products = nullptr);

  double squared_row_norm(int32_t variable);

 private:
  void pivot_on_spike(int32_t j, std::vector<uint8_t>& open_rows);
  bool is_cheaper_by_row(Entries logicals) const;

  const SimplexMatrix& matrix_;
  const int32_t m_, n_;
  Inverse inverse_;
  std::vector<uint8_t> is_tight_;
  int64_t kernel_work_ = 0;  // of adding up the basic structural columns

  Accumulator row_sum_, column_sum_;
  Packed by_row_, by_column_, row_;
  BasicVector column_;
};

}  // namespace mipgpu::cpu
