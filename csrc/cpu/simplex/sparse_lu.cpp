#include "cpu/simplex/sparse_lu.h"

namespace mipgpu::cpu {
namespace {

constexpr double kThreshold = 0.1, kLeastPivot = 1e-10;
constexpr int kColumnsSearched = 4;
constexpr int64_t kWorkPerColumn = 100;

struct Entry {
  int32_t row;
  double value;
};

class Elimination {
 public:
  explicit Elimination(const std::vector<Entries>& columns)
      : size_(columns.size()),
        active_(size_),
        upper_(size_),
        columns_of_row_(size_),
        by_count_(size_ + 1),
        row_count_(size_, 0),
        seen_in_(size_, -1),
        multiplier_(size_, 0.0) {
    lu_.pivot_row.assign(size_, -1);
    for (int32_t j = 0; j < size_; ++j) {
      active_[j].reserve(columns[j].count);
      for_each_entry(columns[j], [&](int32_t i, double value) { insert(i, j, value); });
      file(j);
    }
    for (int32_t i = 0; i < size_; ++i) {
      if (row_count_[i] == 1) singleton_rows_.push_back(i);
    }
  }

  std::optional<SparseLu> run(int64_t most_work) {
    std::vector<Pivot> pivots;
    while (static_cast<int32_t>(pivots.size()) < size_) {
      const Pivot pivot = choose_pivot();
      if (pivot.column < 0 || lu_.work > most_work) return std::nullopt;
      eliminate(pivot);
      pivots.push_back(pivot);
    }
    for (auto pivot = pivots.rbegin(); pivot != pivots.rend(); ++pivot) {
      for (const Entry& entry : upper_[pivot->column]) lu_.etas.add_entry(entry.row, entry.value);
      lu_.etas.finish(pivot->row, pivot->value);
    }
    return std::move(lu_);
  }

 private:
  struct Pivot {
    int32_t row = -1, column = -1;
    double value = 0, fill = kInf;
  };

  bool is_active(int32_t j) const { return lu_.pivot_row[j] < 0; }

  void insert(int32_t i, int32_t j, double value) {
    active_[j].push_back({i, value});
    columns_of_row_[i].push_back(j);
    ++row_count_[i];
  }

  // A column stays in the lists for its earlier counts, and is skipped there.
  void file(int32_t j) {
    by_count_[active_[j].size()].push_back(j);
    shortest_ = std::min(shortest_, active_[j].size());
  }

  void search_column(int32_t j, Pivot& best) const {
    double greatest = 0;
    for (const Entry& entry : active_[j]) greatest = std::max(greatest, std::fabs(entry.value));
    for (const auto& [i, value] : active_[j]) {
      if (std::fabs(value) < std::max(kThreshold * greatest, kLeastPivot)) continue;
      const double fill = (row_count_[i] - 1.0) * (active_[j].size() - 1.0);
      if (fill < best.fill || (fill == best.fill && std::fabs(value) > std::fabs(best.value))) {
        best = {i, j, value, fill};
      }
    }
  }

  Pivot choose_pivot() {
    Pivot best;
    for (; shortest_ > 1 && !singleton_rows_.empty() && best.fill > 0; singleton_rows_.pop_back()) {
      for (const int32_t j : columns_of_row_[singleton_rows_.back()]) {
        if (is_active(j)) search_column(j, best);
      }
    }
    int32_t searched[kColumnsSearched], count = 0;
    while (count < kColumnsSearched && best.fill > 0 && shortest_ < by_count_.size()) {
      if (by_count_[shortest_].empty()) {
        if (count > 0 && shortest_ > 2 * active_[searched[0]].size()) break;
        ++shortest_;
        continue;
      }
      const int32_t j = by_count_[shortest_].back();
      by_count_[shortest_].pop_back();
      if (!is_active(j) || active_[j].size() != shortest_) continue;
      if (std::find(searched, searched + count, j) < searched + count) continue;
      search_column(searched[count++] = j, best);
    }
    for (int k = 0; k < count; ++k) file(searched[k]);
    return best;
  }

  void eliminate(const Pivot& pivot) {
    lu_.pivot_row[pivot.column] = pivot.row;
    std::vector<Entry>& lower = active_[pivot.column];
    take_entry(lower, pivot.row);
    for (Entry& entry : lower) {
      multiplier_[entry.row] = entry.value /= pivot.value;
      lu_.etas.add_entry(entry.row, entry.value);
    }
    lu_.etas.finish(pivot.row, 1);
    for (const int32_t j : std::exchange(columns_of_row_[pivot.row], {})) {
      if (is_active(j)) update_column(j, pivot.row, lower);
    }
    for (const Entry& entry : lower) {
      multiplier_[entry.row] = 0;
      if (--row_count_[entry.row] == 1) singleton_rows_.push_back(entry.row);
    }
    lu_.work += kWorkPerColumn;
  }

  void update_column(int32_t j, int32_t pivot_row, const std::vector<Entry>& lower) {
    const double factor = take_entry(active_[j], pivot_row);
    const bool is_zero = std::fabs(factor) <= simplex::kNegligible;
    if (!is_zero) upper_[j].push_back({pivot_row, factor});
    if (!is_zero && !lower.empty()) {
      for (Entry& entry : active_[j]) {
        entry.value -= factor * multiplier_[entry.row];
        seen_in_[entry.row] = j;
      }
      for (const Entry& entry : lower) {
        if (seen_in_[entry.row] != j) insert(entry.row, j, -factor * entry.value);
      }
    }
    lu_.work += active_[j].size() + lower.size() + 8;
    file(j);
  }

  static double take_entry(std::vector<Entry>& column, int32_t row) {
    Entry& entry =
        *std::find_if(column.begin(), column.end(), [&](Entry e) { return e.row == row; });
    const double value = entry.value;
    entry = column.back();
    column.pop_back();
    return value;
  }

  const int32_t size_;
  std::vector<std::vector<Entry>> active_, upper_;
  std::vector<std::vector<int32_t>> columns_of_row_, by_count_;
  std::vector<int32_t> row_count_, seen_in_, singleton_rows_;
  std::vector<double> multiplier_;
  size_t shortest_ = 0;
  SparseLu lu_;
};

}  // namespace

void Etas::solve(double* __restrict x) const {
  for (size_t k = 0; k < row_.size(); ++k) {
    if (std::fabs(x[row_[k]]) <= simplex::kNegligible) continue;
    const double step = x[row_[k]] *= reciprocal_[k];
#pragma GCC unroll 2
    for (int64_t e = start_[k], end = start_[k + 1]; e < end; ++e) x[index_[e]] -= step * value_[e];
  }
}

void Etas::solve_transposed(double* __restrict x) const {
  for (size_t k = row_.size(); k-- > 0;) {
    double even = x[row_[k]], odd = 0;
    int64_t e = start_[k];
    for (; e + 1 < start_[k + 1]; e += 2) {
      even -= value_[e] * x[index_[e]];
      odd -= value_[e + 1] * x[index_[e + 1]];
    }
    if (e < start_[k + 1]) even -= value_[e] * x[index_[e]];
    x[row_[k]] = (even + odd) * reciprocal_[k];
  }
}

std::optional<SparseLu> factorize_sparse(const std::vector<Entries>& columns, int64_t most_work) {
  return Elimination(columns).run(most_work);
}

}  // namespace mipgpu::cpu
