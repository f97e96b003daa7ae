// Solves with the whole basis, by way of its kernel's inverse and the sparse matrix.
#pragma once

#include "core/simplex/engine.h"
#include "cpu/simplex/factored_inverse.h"
#include "cpu/simplex/inverse.h"

namespace mipgpu::cpu {

// B^-1 times a vector, over the basic variables.
struct Column : Blocked {
  explicit Column(const SimplexMatrix& matrix)
      : Blocked(matrix.n + matrix.m), structurals(matrix.m) {}

  Packed structurals;  // the same numbers again
  int32_t logical_count = 0;
};

class Basis {
 public:
  Basis(const SimplexMatrix& matrix, const Threads& threads);

  // As Engine::factorize. Says whether the basis was kept as it was. It must be the current one,
  // except after forget_history().
  bool factorize(simplex::Iterate& iterate, Stop& stop);
  void start_from(const Basis& root);

  // Call after each pivot. Changes to sparse factors once those would be much cheaper.
  void review_cost();
  void forget_history();

  // B^-1 v, and B^-1 times a variable's column. They return the greatest residual.
  double ftran(Entries by_row, Column& result);
  double ftran(int32_t variable, Column& result);

  // v B^-1, and a basic variable's row of B^-1.
  void btran(Entries by_variable, Packed& by_row);
  void btran(int32_t variable, Packed& by_row);

  // sum += y [A, -I].
  void add_rows(Entries by_row, double* sum) const;

  // [A, -I] v.
  void combine_columns(Entries by_variable, Packed& by_row);

  // With `products`, which must be zero, also gives the products of the leaving variable's row of
  // B^-1 with those of the variables in `column`, as they were before.
  void exchange(int32_t entering, int32_t leaving, const Column& column, double pivot, Entries row,
                double* products = nullptr);

  // Makes those products zero again.
  void clear_products(double* products) const;

  double squared_row_norm(int32_t variable);

 private:
  void multiply_transposed(Entries by_column, Packed& by_row);
  void ask_for_products(const Column& column);
  void pivot_on_spike(int32_t j, std::vector<uint8_t>& open_rows);

  const SimplexMatrix& matrix_;
  const Threads& threads_;
  const int32_t m_, n_;
  Inverse inverse_;
  std::optional<FactoredInverse> factored_;  // if there is one, inverse_ is out of date
  struct Review {
    int64_t pivots = 0, period = 50, blocks = 0;
  } review_;
  std::vector<simplex::Place> is_basic_;  // kBasic or kFixed
  int64_t kernel_work_ = 0;               // of adding up the basic structural columns

  Accumulator row_sum_, column_sum_;
  Packed by_row_, by_column_, row_, structural_products_, logicals_;
  bool products_by_row_ = false;
  Column column_;
};

}  // namespace mipgpu::cpu
