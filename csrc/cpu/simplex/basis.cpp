#include "cpu/simplex/basis.h"

#include "cpu/simplex/pivot_order.h"

namespace mipgpu::cpu {

using namespace simplex;

namespace {

constexpr double kOne = 1, kMinusOne = -1;

// A column whose part outside the span of the others is relatively this small depends on them.
constexpr double kDependent = 1e-11;

}  // namespace

Basis::Basis(const SimplexMatrix& matrix, const Threads& threads)
    : matrix_(matrix),
      m_(matrix.m),
      n_(matrix.n),
      inverse_(m_, n_, threads),
      is_tight_(m_, 0),
      row_sum_(m_),
      column_sum_(n_),
      by_row_(m_),
      by_column_(n_),
      row_(m_),
      column_(m_) {}

void Basis::start_from(const Basis& root) {
  inverse_.start_from(root.inverse_);
  is_tight_ = root.is_tight_;
  kernel_work_ = root.kernel_work_;
}

// Gauss-Jordan elimination: the columns enter a basis of logicals one by one.
bool Basis::factorize(Iterate& iterate, Stop& stop) {
  std::vector<int32_t> likely_rows;
  for (int32_t i = 0; i < m_; ++i) {
    const int32_t v = n_ + i;
    if (iterate.place[v] != kBasic || iterate.lower[v] == iterate.upper[v])
      likely_rows.push_back(i);
  }
  inverse_.reset(likely_rows);
  std::fill(is_tight_.begin(), is_tight_.end(), 0);
  kernel_work_ = 0;

  PivotOrder order = order_pivots(matrix_, iterate.place.data());
  for (const PivotOrder::Step& step : order.steps) {
    if (stop.requested()) break;
    if (step.row < 0) {
      pivot_on_spike(step.column, order.open_rows);
    } else {
      column_.count = column_.structural_count = 0;
      btran(n_ + step.row, row_);
      exchange(step.column, n_ + step.row, column_, -step.value, row_);
    }
  }

  bool kept = true;
  for (int32_t v = 0; v < n_ + m_; ++v) {
    const bool basic = v < n_ ? inverse_.has_column(v) : !is_tight_[v - n_];
    if (basic == (iterate.place[v] == kBasic)) continue;
    iterate.place[v] = basic ? kBasic : kAtLower;
    kept = false;
  }
  return kept;
}

void Basis::pivot_on_spike(int32_t j, std::vector<uint8_t>& open_rows) {
  ftran(j, column_);
  double pivot = 0, greatest = 1;
  int32_t leaving = -1;
  for_each_entry(column_, [&](int32_t v, double alpha) {
    if (v < n_) {
      greatest = std::max(greatest, std::fabs(alpha));
    } else if (open_rows[v - n_] && std::fabs(alpha) > std::fabs(pivot)) {
      pivot = alpha, leaving = v;
    }
  });
  if (!(std::fabs(pivot) > kDependent * greatest)) return;
  open_rows[leaving - n_] = 0;
  btran(leaving, row_);
  exchange(j, leaving, column_, pivot, row_);
}

double Basis::ftran(Entries by_row, BasicVector& result) {
  inverse_.multiply(by_row, result);
  result.structural_count = result.count;
  matrix_.cols.add(result, row_sum_);
  row_sum_.add(by_row, -1);
  row_sum_.move_to(by_row_, m_);
  double residual = 0;
  int32_t count = result.count;
  for_each_entry(by_row_, [&](int32_t i, double value) {
    const int tight = is_tight_[i];
    result.index[count] = n_ + i, result.value[count] = value;
    count += 1 - tight;
    residual = max_of(std::fabs(value) * tight, residual);
  });
  result.count = count;
  return residual;
}

double Basis::ftran(int32_t variable, BasicVector& result) {
  const int32_t i = variable - n_;
  return ftran(i < 0 ? matrix_.cols[variable] : Entries{&i, &kMinusOne, 1}, result);
}

void Basis::btran(Entries by_variable, Packed& by_row) {
  by_row_.count = 0;
  for_each_entry(by_variable, [&](int32_t v, double value) {
    if (v < n_) {
      column_sum_[v] = value;
    } else {
      by_row_.push(v - n_, value);
    }
  });
  matrix_.rows.add(by_row_, column_sum_);
  column_sum_.move_to(by_column_, n_);
  inverse_.multiply_transposed(by_column_, by_row);
  for_each_entry(by_row_, [&](int32_t i, double value) { by_row.push(i, -value); });
}

void Basis::btran(int32_t variable, Packed& by_row) {
  const int32_t i = variable - n_;
  inverse_.multiply_transposed(i < 0 ? Entries{&variable, &kOne, 1} : matrix_.rows[i], by_row);
  if (i >= 0) by_row.push(i, -1);
}

void Basis::price(Entries by_row, const Place* places, Packed& by_variable) {
  matrix_.rows.add(by_row, column_sum_);
  column_sum_.move_to(by_variable, n_, places);
  for_each_entry(by_row, [&](int32_t i, double value) {
    by_variable.push_if(!places || (places[n_ + i] & kMovable), n_ + i, -value);
  });
}

void Basis::combine_columns(Entries by_variable, Packed& by_row) {
  by_column_.count = 0;
  for_each_entry(by_variable, [&](int32_t v, double value) {
    if (v < n_) {
      by_column_.push(v, value);
    } else {
      row_sum_[v - n_] = -value;
    }
  });
  matrix_.cols.add(by_column_, row_sum_);
  row_sum_.move_to(by_row, m_);
}

double Basis::squared_row_norm(int32_t variable) {
  if (variable < n_) return inverse_.squared_row_norm(variable);
  btran(variable, row_);
  return row_.squared_norm();
}

bool Basis::is_cheaper_by_row(Entries logicals) const {
  int64_t work = 0;
  for (int32_t k = 0; k < logicals.count && work <= kernel_work_; ++k) {
    work += 3 * matrix_.rows[logicals.index[k] - n_].count;
  }
  return work <= kernel_work_;
}

// A logical's row of B^-1 is its row of A times W, so its product follows from those of W's rows.
void Basis::exchange(int32_t entering, int32_t leaving, const BasicVector& column, double pivot,
                     Entries row, double* products) {
  const Entries logicals = column.logicals();
  const bool by_row = products && is_cheaper_by_row(logicals);
  if (by_row) {
    for_each_entry(logicals, [&](int32_t v, double) {
      for_each_entry(matrix_.rows[v - n_], [&](int32_t j, double) {
        if (inverse_.has_column(j)) inverse_.want_product(j);
      });
    });
  } else if (products) {
    inverse_.want_all_products();
  }
  inverse_.update(entering, leaving, pivot, column.structurals(), row, by_column_);
  for (const auto& [v, sign] : {std::pair{entering, 1}, std::pair{leaving, -1}}) {
    if (v < n_) {
      kernel_work_ += sign * (matrix_.cols.work(v) + 4);
    } else {
      is_tight_[v - n_] = sign < 0;
    }
  }
  if (!products) return;

  column_sum_.add(by_column_);
  for_each_entry(column.structurals(), [&](int32_t j, double) { products[j] = column_sum_[j]; });
  if (by_row) {
    for_each_entry(logicals, [&](int32_t v, double) {
      double sum = 0;
      for_each_entry(matrix_.rows[v - n_], [&](int32_t j, double a) { sum += a * column_sum_[j]; });
      products[v] = sum;
    });
  } else {
    matrix_.cols.add(by_column_, row_sum_);
    std::copy_n(row_sum_.data(), m_, products + n_);
    row_sum_.fill(0);
  }
  for_each_entry(by_column_, [&](int32_t j, double) { column_sum_[j] = 0; });
}

}  // namespace mipgpu::cpu
