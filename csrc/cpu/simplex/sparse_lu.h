// A sparse LU factorisation, by Markowitz's rule with threshold pivoting.
#pragma once

#include <optional>
#include <utility>

#include "cpu/simplex/vectors.h"

namespace mipgpu::cpu {

// The inverse of a product of matrices that each differ from the identity in one column.
class Etas {
 public:
  void add_entry(int32_t row, double value) { index_.push_back(row), value_.push_back(value); }

  // Ends the column that has the entries added since the last one.
  void finish(int32_t row, double pivot) {
    if (pivot == 1 && size() == start_.back()) return;
    row_.push_back(row), reciprocal_.push_back(1 / pivot), start_.push_back(size());
  }

  int64_t size() const { return index_.size(); }
  void solve(double* x) const;
  void solve_transposed(double* x) const;

 private:
  std::vector<int64_t> start_{0};
  std::vector<int32_t> row_, index_;
  std::vector<double> reciprocal_, value_;
};

// A solve gives the element for each column in the row that the column pivoted on.
struct SparseLu {
  Etas etas;
  std::vector<int32_t> pivot_row;  // by column
  int64_t work = 0;                // about the entries that were visited
};

// None if the matrix is singular, or if it takes more than `most_work`.
std::optional<SparseLu> factorize_sparse(const std::vector<Entries>& columns, int64_t most_work);

}  // namespace mipgpu::cpu
