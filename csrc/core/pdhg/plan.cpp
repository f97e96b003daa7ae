#include "core/pdhg/plan.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

namespace mipgpu::pdhg {
namespace {

using Vector = std::vector<double>;

constexpr int kRuizRounds = 10;

// After k steps from a random start, Lanczos falls short of the norm's square by a share e with
// probability below 1.648 sqrt(n) exp(-sqrt(e) (2k - 1)), which here is 2.5e-9 sqrt(n).
constexpr int kLanczosSteps = 51;
constexpr double kLanczosShortfall = 0.04;

// Sorting all rows by length would scatter the neighbours that share columns.
constexpr int32_t kSortWindow = 4096;

struct Scales {
  Vector rows, columns;
};

// Divides each row and column by the square root of its size, as `combine` measures it.
template <class Combine>
void equilibrate(const SparseMatrix& matrix, Scales& scales, Combine combine) {
  Vector column_size(matrix.cols, 0.0);
  for (int32_t i = 0; i < matrix.rows; ++i) {
    double size = 0;
    for (int32_t k = matrix.start[i]; k < matrix.start[i + 1]; ++k) {
      const int32_t j = matrix.index[k];
      const double entry = std::fabs(matrix.value[k]) * scales.rows[i] * scales.columns[j];
      size = combine(size, entry);
      column_size[j] = combine(column_size[j], entry);
    }
    if (size > 0) scales.rows[i] /= std::sqrt(size);
  }
  for (int32_t j = 0; j < matrix.cols; ++j) {
    if (column_size[j] > 0) scales.columns[j] /= std::sqrt(column_size[j]);
  }
}

// Sturm's test on the symmetric tridiagonal matrix whose off-diagonal starts at beside[1].
bool has_eigenvalue_above(const Vector& diagonal, const Vector& beside, double value) {
  double pivot = 1;
  for (size_t k = 0; k < diagonal.size(); ++k) {
    pivot = value - diagonal[k] - beside[k] * beside[k] / pivot;
    if (!(pivot > 0)) return true;
  }
  return false;
}

// Pock and Chambolle's scaling proves a norm of at most 1. Mixed signs can make it far smaller.
double norm_bound(const SparseMatrix& matrix, const Scales& scales, Stop& stop) {
  const auto dot = [](const Vector& a, const Vector& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
  };
  std::mt19937 random;
  Vector next(matrix.cols), current(matrix.cols, 0.0), scaled(matrix.cols), image(matrix.cols);
  for (double& entry : next) entry = random() / 4294967296.0 - 0.5;
  Vector diagonal, beside;
  for (int step = 0; step < kLanczosSteps; ++step) {
    const double length = std::sqrt(dot(next, next));
    if (length < 1e-12) break;
    beside.push_back(step ? length : 0.0);
    std::swap(current, next);
    for (int32_t j = 0; j < matrix.cols; ++j) {
      current[j] /= length;
      scaled[j] = current[j] * scales.columns[j];
      image[j] = 0;
    }
    for (int32_t i = 0; i < matrix.rows; ++i) {
      const int32_t begin = matrix.start[i], end = matrix.start[i + 1];
      double sum = 0;
      for (int32_t k = begin; k < end; ++k) sum += matrix.value[k] * scaled[matrix.index[k]];
      sum = sum * scales.rows[i] * scales.rows[i];
      for (int32_t k = begin; k < end; ++k) image[matrix.index[k]] += matrix.value[k] * sum;
    }
    diagonal.push_back(dot(image, scaled));
    for (int32_t j = 0; j < matrix.cols; ++j) {
      next[j] = image[j] * scales.columns[j] - diagonal.back() * current[j] - length * next[j];
    }
    if (has_eigenvalue_above(diagonal, beside, 1 - kLanczosShortfall) || stop.requested()) return 1;
  }
  double square = 1;
  while (square > 1e-12 && !has_eigenvalue_above(diagonal, beside, 0.995 * square)) square *= 0.995;
  return std::min(1.0, std::sqrt(square / (1 - kLanczosShortfall)));
}

void emphasise(Vector& scales, const double* weights) {
  for (size_t k = 0; weights && k < scales.size(); ++k) {
    require(weights[k] > 0 && weights[k] <= 1, "emphasis must be in (0, 1], not ", weights[k]);
    scales[k] *= weights[k];
  }
}

Scales scales_of(const SparseMatrix& matrix, const Emphasis& emphasis, Stop& stop) {
  Scales scales{Vector(matrix.rows, 1.0), Vector(matrix.cols, 1.0)};
  if (matrix.value.empty()) return scales;
  for (int round = 0; round < kRuizRounds && !stop.requested(); ++round) {
    equilibrate(matrix, scales, [](double a, double b) { return std::max(a, b); });
  }
  emphasise(scales.rows, emphasis.rows);
  emphasise(scales.columns, emphasis.columns);
  equilibrate(matrix, scales, std::plus<>());
  const double norm = norm_bound(matrix, scales, stop);
  for (double& scale : scales.rows) scale /= norm;
  return scales;
}

std::vector<int32_t> longest_first(const SparseMatrix& matrix) {
  std::vector<int32_t> order(matrix.rows);
  std::iota(order.begin(), order.end(), 0);
  const auto length = [&](int32_t i) { return matrix.start[i + 1] - matrix.start[i]; };
  for (int32_t begin = 0; begin < matrix.rows; begin += kSortWindow) {
    std::stable_sort(order.begin() + begin,
                     order.begin() + std::min(matrix.rows, begin + kSortWindow),
                     [&](int32_t a, int32_t b) { return length(a) > length(b); });
  }
  return order;
}

template <class T>
T* writable(const T* array) {
  return const_cast<T*>(array);
}

template <class T>
void copy_into(const T* target, const std::vector<T>& source) {
  std::copy(source.begin(), source.end(), writable(target));
}

void fill_axis(const Axis& axis, const SparseMatrix& matrix, const Axis& across,
               const Vector& row_scale, const Vector& column_scale, bool is_transpose) {
  copy_into(axis.given.start, matrix.start);
  copy_into(axis.given.index, matrix.index);
  copy_into(axis.given.value, matrix.value);
  std::vector<int32_t> position(matrix.cols);
  for (int32_t p = 0; p < matrix.cols; ++p) position[across.order[p]] = p;
  int32_t end = writable(axis.scaled.start)[0] = 0;
  for (int32_t p = 0; p < matrix.rows; ++p) {
    const int32_t i = axis.order[p];
    writable(axis.scale)[p] = row_scale[i];
    for (int32_t k = matrix.start[i]; k < matrix.start[i + 1]; ++k, ++end) {
      const int32_t j = matrix.index[k];
      // The same order of rounding in both copies makes one the exact transpose of the other.
      writable(axis.scaled.value)[end] = is_transpose
                                             ? matrix.value[k] * column_scale[j] * row_scale[i]
                                             : matrix.value[k] * row_scale[i] * column_scale[j];
      writable(axis.scaled.index)[end] = position[j];
    }
    writable(axis.scaled.start)[p + 1] = end;
  }
}

Axis lay_out_axis(int64_t rows, int64_t cols, int64_t nnz, Layout& layout) {
  const auto matrix = [&] {
    return CsrView<double>{static_cast<int32_t>(rows), static_cast<int32_t>(cols),
                           layout.next<int32_t>(rows + 1), layout.next<int32_t>(nnz),
                           layout.next<double>(nnz)};
  };
  return {matrix(), matrix(), layout.next<int32_t>(rows), layout.next<double>(rows)};
}

}  // namespace

Plan lay_out_plan(const RawCsr& matrix, Layout& layout) {
  return {lay_out_axis(matrix.rows, matrix.cols, matrix.nnz, layout),
          lay_out_axis(matrix.cols, matrix.rows, matrix.nnz, layout)};
}

void fill_plan(const SparseMatrix& rows, const Emphasis& emphasis, const Plan& plan, Stop& stop) {
  const SparseMatrix columns = transposed(rows.view());
  const Scales scales = scales_of(rows, emphasis, stop);
  copy_into(plan.rows.order, longest_first(rows));
  copy_into(plan.columns.order, longest_first(columns));
  fill_axis(plan.rows, rows, plan.columns, scales.rows, scales.columns, false);
  fill_axis(plan.columns, columns, plan.rows, scales.columns, scales.rows, true);
}

}  // namespace mipgpu::pdhg
