#include "cpu/simplex/pivot_order.h"

namespace mipgpu::cpu {
namespace {

using Step = PivotOrder::Step;

constexpr double kLeastSingleton = 1e-9;
constexpr double kPivotThreshold = 0.5;  // relative to the greatest open entry of the column

class Ordering {
 public:
  Ordering(const SimplexMatrix& matrix, const simplex::Place* places)
      : matrix_(matrix), open_rows_(matrix.m), open_cols_(matrix.n), col_count_(matrix.n, 0) {
    for (int32_t i = 0; i < matrix.m; ++i) open_rows_[i] = places[matrix.n + i] != simplex::kBasic;
    for (int32_t j = 0; j < matrix.n; ++j) {
      open_cols_[j] = places[j] == simplex::kBasic;
      if (open_cols_[j]) col_count_[j] = count_open(matrix.cols[j], open_rows_);
    }
  }

  PivotOrder run() {
    const std::vector<Step> last = peel_column_singletons();
    std::vector<Step> steps, spikes;
    peel_rows(steps, spikes);
    steps.insert(steps.end(), spikes.rbegin(), spikes.rend());
    steps.insert(steps.end(), last.rbegin(), last.rend());
    return {std::move(steps), std::move(open_rows_)};
  }

 private:
  static int32_t count_open(Entries line, const std::vector<uint8_t>& open) {
    int32_t count = 0;
    for_each_entry(line, [&](int32_t at, double) { count += open[at]; });
    return count;
  }

  std::vector<Step> peel_column_singletons() {
    std::vector<Step> steps;
    std::vector<int32_t> singletons;
    for (int32_t j = 0; j < matrix_.n; ++j) {
      if (col_count_[j] == 1) singletons.push_back(j);
    }
    while (!singletons.empty()) {
      Step step{singletons.back(), -1, 0};
      singletons.pop_back();
      for_each_entry(matrix_.cols[step.column], [&](int32_t i, double value) {
        if (open_rows_[i]) step.row = i, step.value = value;
      });
      if (std::fabs(step.value) < kLeastSingleton) continue;
      steps.push_back(step);
      open_cols_[step.column] = open_rows_[step.row] = 0;
      for_each_entry(matrix_.rows[step.row], [&](int32_t j, double) {
        if (open_cols_[j] && --col_count_[j] == 1) singletons.push_back(j);
      });
    }
    return steps;
  }

  // Takes the shortest row. If it is a singleton that is a pivot, or else its longest column is
  // set aside as a spike.
  void peel_rows(std::vector<Step>& steps, std::vector<Step>& spikes) {
    std::vector<int32_t> row_count(matrix_.m, 0);
    std::vector<std::vector<int32_t>> by_count;  // may hold rows whose count has since fallen
    size_t shortest = 1;
    const auto file = [&](int32_t i) {
      const size_t count = row_count[i];
      if (count == 0) return;
      if (count >= by_count.size()) by_count.resize(count + 1);
      by_count[count].push_back(i);
      shortest = std::min(shortest, count);
    };
    for (int32_t i = 0; i < matrix_.m; ++i) {
      if (open_rows_[i]) row_count[i] = count_open(matrix_.rows[i], open_cols_);
      file(i);
    }
    while (shortest < by_count.size()) {
      if (by_count[shortest].empty()) {
        ++shortest;
        continue;
      }
      Step step{-1, by_count[shortest].back(), 0};
      by_count[shortest].pop_back();
      if (static_cast<size_t>(row_count[step.row]) != shortest) continue;
      for_each_entry(matrix_.rows[step.row], [&](int32_t j, double value) {
        if (!open_cols_[j] || (step.column >= 0 && col_count_[j] <= col_count_[step.column]))
          return;
        step.column = j, step.value = value;
      });
      const bool is_singleton = shortest == 1;
      double greatest = kLeastSingleton;
      open_cols_[step.column] = 0;
      for_each_entry(matrix_.cols[step.column], [&](int32_t i, double value) {
        if (!open_rows_[i]) return;
        greatest = std::max(greatest, std::fabs(value));
        --row_count[i];
        file(i);
      });
      if (is_singleton && std::fabs(step.value) >= kPivotThreshold * greatest) {
        open_rows_[step.row] = 0;
        steps.push_back(step);
      } else {
        spikes.push_back({step.column, -1, 0});
      }
    }
  }

  const SimplexMatrix& matrix_;
  std::vector<uint8_t> open_rows_, open_cols_;
  std::vector<int32_t> col_count_;
};

}  // namespace

PivotOrder order_pivots(const SimplexMatrix& matrix, const simplex::Place* places) {
  return Ordering(matrix, places).run();
}

}  // namespace mipgpu::cpu
