#include "cpu/propagation/plan.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/sparse.h"
#include "cpu/rounding.h"

namespace mipgpu::cpu {

void fill_plan(const RawCsr& matrix, const PropagationPlan& plan) {
  canonicalize(matrix, plan.row_start, plan.literal, plan.weight);
  const int32_t nnz = plan.row_start[plan.rows];

  // Each column's end is counted first, and moves back to its start as the column is filled.
  std::fill_n(plan.col_start, plan.cols + 1, 0);
  for (int32_t k = 0; k < nnz; ++k) ++plan.col_start[plan.literal[k]];
  std::partial_sum(plan.col_start, plan.col_start + plan.cols + 1, plan.col_start);
  for (int32_t i = plan.rows - 1; i >= 0; --i) {
    for (int32_t k = plan.row_start[i + 1] - 1, first = plan.row_start[i]; k >= first; --k) {
      const int32_t j = plan.literal[k], negative = plan.weight[k] < 0;
      plan.half_row[--plan.col_start[j]] = 2 * i + negative;
      plan.literal[k] = 2 * j + negative;
      plan.weight[k] = std::abs(plan.weight[k]);
    }
  }
  std::fill_n(plan.literal + nnz, kPlanPadding, 0);
  std::fill_n(plan.weight + nnz, kPlanPadding, 0.0);

  round_down([&] {
    for (int32_t i = 0; i < plan.rows; ++i) {
      const double* first = plan.weight + plan.row_start[i];
      const double* last = plan.weight + plan.row_start[i + 1];
      const double largest = first == last ? 1 : *std::max_element(first, last);
      plan.per_weight[i] = static_cast<float>(1 / largest);
    }
  });
}

}  // namespace mipgpu::cpu
