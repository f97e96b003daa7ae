#include "cpu/simplex/basis.h"

#include "cpu/simplex/pivot_order.h"

namespace mipgpu::cpu {

using namespace simplex;

namespace {

constexpr double kOne = 1, kMinusOne = -1;

// A column whose part outside the span of the others is relatively this small depends on them.
constexpr double kDependent = 1e-11;

// An update of fewer blocks stays in the cache. Beyond it, a block costs about this many entries
// of a sparse solve.
constexpr int64_t kFewestBlocksToLeave = 20000;
constexpr double kEntriesPerBlock = 3;

}  // namespace

Basis::Basis(const SimplexMatrix& matrix, const Threads& threads)
    : matrix_(matrix),
      threads_(threads),
      m_(matrix.m),
      n_(matrix.n),
      inverse_(m_, n_, threads),
      is_basic_(n_ + m_ + kPadding, kFixed),
      row_sum_(m_),
      column_sum_(n_),
      by_row_(m_),
      by_column_(n_),
      row_(m_),
      structural_products_(m_),
      logicals_(m_ + kBlock),
      column_(matrix) {}

void Basis::start_from(const Basis& root) {
  factored_ = root.factored_;
  if (!factored_) inverse_.start_from(root.inverse_);
  review_ = {};
  is_basic_ = root.is_basic_;
  kernel_work_ = root.kernel_work_;
}

void Basis::forget_history() {
  factored_.reset();
  review_ = {};
}

// The choice goes by counts, not by the clock, so that it repeats.
void Basis::review_cost() {
  if (factored_) return;
  review_.blocks += inverse_.blocks_in_last_update();
  if (++review_.pivots < review_.period) return;
  const int64_t blocks = review_.blocks / review_.pivots;
  review_ = {0, review_.period, 0};
  if (blocks < kFewestBlocksToLeave) return;
  FactoredInverse trial(matrix_);
  if (trial.factorize(is_basic_.data(), review_.period * blocks / 2) &&
      trial.work_per_pivot() < kEntriesPerBlock * blocks) {
    factored_ = std::move(trial);
  } else {
    review_.period += review_.period / 2;
  }
}

// Gauss-Jordan elimination: the columns enter a basis of logicals one by one.
bool Basis::factorize(Iterate& iterate, Stop& stop) {
  if (factored_ && factored_->factorize(is_basic_.data())) return true;
  factored_.reset();
  std::vector<int32_t> likely_rows;
  for (int32_t i = 0; i < m_; ++i) {
    const int32_t v = n_ + i;
    if (iterate.place[v] != kBasic || iterate.lower[v] == iterate.upper[v])
      likely_rows.push_back(i);
  }
  inverse_.reset(likely_rows);
  std::fill_n(is_basic_.begin(), n_, kFixed);
  std::fill_n(is_basic_.begin() + n_, m_, kBasic);
  kernel_work_ = 0;

  PivotOrder order = order_pivots(matrix_, iterate.place.data());
  for (const PivotOrder::Step& step : order.steps) {
    if (stop.requested()) break;
    if (step.row < 0) {
      pivot_on_spike(step.column, order.open_rows);
      review_.blocks += 2 * inverse_.blocks_in_last_update();
    } else {
      column_.structurals.count = 0;
      btran(n_ + step.row, row_);
      exchange(step.column, n_ + step.row, column_, -step.value, row_);
    }
  }

  bool kept = true;
  for (int32_t v = 0; v < n_ + m_; ++v) {
    const bool basic = is_basic_[v] == kBasic;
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
  column_.for_each(0, [&](int32_t v, double alpha) {
    if (v < n_) {
      greatest = std::max(greatest, std::fabs(alpha));
    } else if (std::fabs(alpha) > std::fabs(pivot) && open_rows[v - n_]) {
      pivot = alpha, leaving = v;
    }
  });
  if (!(std::fabs(pivot) > kDependent * greatest)) return;
  open_rows[leaving - n_] = 0;
  btran(leaving, row_);
  exchange(j, leaving, column_, pivot, row_);
}

double Basis::ftran(Entries by_row, Column& result) {
  result.clear();
  factored_ ? factored_->multiply(by_row, result.structurals)
            : inverse_.multiply(by_row, result.structurals);
  for_each_entry(result.structurals, [&](int32_t j, double value) { result[j] = value; });
  matrix_.cols.add(result.structurals, &result[n_], threads_);
  for_each_entry(by_row, [&](int32_t i, double value) { result[n_ + i] -= value; });
  const Census census = result.keep(is_basic_.data(), kBasic);
  result.logical_count = census.entries - result.structurals.count;
  return census.greatest_dropped;
}

double Basis::ftran(int32_t variable, Column& result) {
  const int32_t i = variable - n_;
  return ftran(i < 0 ? matrix_.cols[variable] : Entries{&i, &kMinusOne, 1}, result);
}

void Basis::multiply_transposed(Entries by_column, Packed& by_row) {
  factored_ ? factored_->multiply_transposed(by_column, by_row)
            : inverse_.multiply_transposed(by_column, by_row);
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
  matrix_.rows.add(by_row_, column_sum_.data(), threads_);
  column_sum_.move_to(by_column_, n_);
  multiply_transposed(by_column_, by_row);
  for_each_entry(by_row_, [&](int32_t i, double value) { by_row.push(i, -value); });
}

void Basis::btran(int32_t variable, Packed& by_row) {
  const int32_t i = variable - n_;
  multiply_transposed(i < 0 ? Entries{&variable, &kOne, 1} : matrix_.rows[i], by_row);
  if (i >= 0) by_row.push(i, -1);
}

void Basis::add_rows(Entries by_row, double* sum) const {
  matrix_.rows.add(by_row, sum, threads_);
  for_each_entry(by_row, [&](int32_t i, double value) { sum[n_ + i] -= value; });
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
  matrix_.cols.add(by_column_, row_sum_.data(), threads_);
  row_sum_.move_to(by_row, m_);
}

double Basis::squared_row_norm(int32_t variable) {
  if (variable < n_ && !factored_) return inverse_.squared_row_norm(variable);
  btran(variable, row_);
  return row_.squared_norm();
}

// A logical's row of B^-1 is its row of A times W, so its product follows from those of W's rows:
// by row if few logicals need one, or else for all of them by column.
void Basis::ask_for_products(const Column& column) {
  products_by_row_ = 4 * column.logical_count * matrix_.mean_row_length <= kernel_work_;
  if (!products_by_row_) return inverse_.want_all_products();
  logicals_.count = 0;
  column.for_each(n_, [&](int32_t v, double alpha) { logicals_.push_if(alpha != 0, v, alpha); });
  if (factored_) return;
  for_each_entry(logicals_, [&](int32_t v, double) {
    for_each_entry(matrix_.rows[v - n_], [&](int32_t j, double) {
      if (inverse_.has_column(j)) inverse_.want_product(j);
    });
  });
}

void Basis::exchange(int32_t entering, int32_t leaving, const Column& column, double pivot,
                     Entries row, double* products) {
  if (products) ask_for_products(column);
  is_basic_[entering] = kBasic, is_basic_[leaving] = kFixed;
  if (factored_) {
    if (products) factored_->multiply(row, structural_products_);
    factored_->update(entering, leaving, column, is_basic_.data());
  } else {
    inverse_.update(entering, leaving, pivot, column.structurals, row, structural_products_);
  }
  if (entering < n_) kernel_work_ += matrix_.cols.work(entering) + 4;
  if (leaving < n_) kernel_work_ -= matrix_.cols.work(leaving) + 4;
  if (!products) return;

  for_each_entry(structural_products_, [&](int32_t j, double value) { products[j] = value; });
  if (!products_by_row_) return matrix_.cols.add(structural_products_, products + n_, threads_);
  for_each_entry(logicals_, [&](int32_t v, double) {
    double sum = 0;
    for_each_entry(matrix_.rows[v - n_], [&](int32_t j, double a) { sum += a * products[j]; });
    products[v] = sum;
  });
}

void Basis::clear_products(double* products) const {
  const auto clear = [&](int32_t v, double) { products[v] = 0; };
  for_each_entry(structural_products_, clear);
  if (products_by_row_) return for_each_entry(logicals_, clear);
  std::fill_n(products + n_, m_, 0.0);
}

}  // namespace mipgpu::cpu
