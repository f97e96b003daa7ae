#include "cpu/propagation/plan.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "core/layout.h"
#include "core/sparse.h"
#include "cpu/rounding.h"

namespace mipgpu::cpu {

namespace {

using Sizes = std::array<int64_t, 3>;

Sizes sizes_of(const RawCsr& matrix) { return {matrix.rows, matrix.cols, matrix.nnz}; }

PropagationPlan lay_out(const RawCsr& matrix, Layout& layout) {
  layout.next<Sizes>(1);
  PropagationPlan plan;
  plan.rows = static_cast<int32_t>(matrix.rows);
  plan.cols = static_cast<int32_t>(matrix.cols);
  plan.row_start = layout.next<int32_t>(matrix.rows + 1);
  plan.literal = layout.next<int32_t>(matrix.nnz + kPlanPadding);
  plan.weight = layout.next<double>(matrix.nnz + kPlanPadding);
  plan.col_start = layout.next<int32_t>(matrix.cols + 1);
  plan.half_row = layout.next<int32_t>(matrix.nnz);
  plan.per_weight = layout.next<float>(matrix.rows);
  for (double*& bounds : plan.reference) bounds = layout.next<double>(matrix.cols + kPlanPadding);
  for (float*& room : plan.headroom) room = layout.next<float>(matrix.rows);
  return plan;
}

}  // namespace

int64_t plan_bytes(const RawCsr& matrix) {
  Layout layout;
  lay_out(matrix, layout);
  return layout.bytes();
}

PropagationPlan view_plan(const RawCsr& matrix, void* block) {
  require(*static_cast<Sizes*>(block) == sizes_of(matrix),
          "plan was prepared for a matrix of another size");
  Layout layout(block);
  return lay_out(matrix, layout);
}

PropagationPlan fill_plan(const RawCsr& matrix, void* block) {
  *static_cast<Sizes*>(block) = sizes_of(matrix);
  const PropagationPlan plan = view_plan(matrix, block);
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
  return plan;
}

}  // namespace mipgpu::cpu
