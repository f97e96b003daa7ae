// What a reader makes of a file. Its names are views of the file's text.
#pragma once

#include <cmath>
#include <vector>

#include "core/base.h"
#include "io/text.h"

namespace mipgpu::io {

// HiGHS keeps nothing smaller, so a model is the same here and there.
inline constexpr double kSmallestCoefficient = 1e-12;

inline double with_infinity(double side) {
  return std::abs(side) >= kInfiniteBound ? std::copysign(kInf, side) : side;
}

struct Model {
  // The matrix is compressed by rows or by columns, as the file lists it. Indices are not sorted.
  bool by_rows = false;
  std::vector<int64_t> start;
  std::vector<int32_t> index;
  std::vector<double> value;
  int64_t dropped = 0;

  std::vector<double> c, lhs, rhs, lb, ub;
  std::vector<uint8_t> integrality;
  double offset = 0;
  bool maximize = false;
  std::string name;
  std::vector<Text> row_names, col_names;  // a row's may be empty
  std::vector<std::string> notes;

  void add_column(Text column, bool integer) {
    col_names.push_back(column);
    c.push_back(0);
    lb.push_back(0);
    ub.push_back(kInf);
    integrality.push_back(integer);
  }

  void add_row(Text row, double lower, double upper) {
    row_names.push_back(row);
    lhs.push_back(lower);
    rhs.push_back(upper);
  }

  void add_entry(int32_t at, double coefficient) {
    if (std::abs(coefficient) > kSmallestCoefficient) {
      index.push_back(at);
      value.push_back(coefficient);
    } else if (coefficient != 0) {
      ++dropped;
    }
  }

  // Ends one line of the matrix and begins the next.
  void mark_start() { start.push_back(static_cast<int64_t>(index.size())); }

  void make_large_sides_infinite() {
    for (std::vector<double>* sides : {&lhs, &rhs, &lb, &ub}) {
      for (double& side : *sides) side = with_infinity(side);
    }
  }
};

}  // namespace mipgpu::io
