#include "cpu/propagation/plan.h"

#include <algorithm>
#include <array>
#include <tuple>
#include <vector>

#include "cpu/fingerprint.h"
#include "cpu/matrix_copy.h"
#include "cpu/propagation/columns.h"

namespace mipgpu::cpu {
namespace {

// An exported program can carry a plan into a later release. Raise this with any change of layout.
constexpr int64_t kLayoutVersion = 2;

struct Header {
  std::array<int64_t, 4> made_for;
  uint64_t seal;
};

std::array<int64_t, 4> description_of(const RawCsr& matrix) {
  return {-kLayoutVersion, matrix.rows, matrix.cols, matrix.nnz};
}

PropagationPlan lay_out(const RawCsr& matrix, Layout& layout) {
  layout.next<Header>(1);
  PropagationPlan plan;
  plan.rows = static_cast<int32_t>(matrix.rows);
  plan.cols = static_cast<int32_t>(matrix.cols);
  plan.row_start = layout.next<int32_t>(matrix.rows + 1);
  plan.column = layout.next<int32_t>(matrix.nnz + kPlanPadding);
  plan.value = layout.next<double>(matrix.nnz);
  plan.columns = Columns::place(layout, matrix.cols, matrix.nnz);
  plan.place_reference(layout);
  return plan;
}

void sort_rows(int32_t rows, const int32_t* start, int32_t* column, double* value) {
  std::vector<std::pair<int32_t, double>> terms;
  for (int32_t i = 0; i < rows; ++i) {
    if (std::is_sorted(column + start[i], column + start[i + 1])) continue;
    terms.clear();
    for (int32_t k = start[i]; k < start[i + 1]; ++k) terms.emplace_back(column[k], value[k]);
    std::sort(terms.begin(), terms.end());
    for (int32_t k = start[i]; k < start[i + 1]; ++k)
      std::tie(column[k], value[k]) = terms[k - start[i]];
  }
}

uint64_t seal_of(const RawCsr& matrix, const void* block, const Threads& threads) {
  const auto* arrays = static_cast<const Header*>(block) + 1;
  return MIPGPU_AT_ACTIVE_LEVEL(fingerprint(matrix, threads)) +
         MIPGPU_AT_ACTIVE_LEVEL(fingerprint(arrays, plan_bytes(matrix) - sizeof(Header), threads));
}

}  // namespace

int64_t plan_bytes(const RawCsr& matrix) {
  Layout layout;
  lay_out(matrix, layout);
  return layout.bytes();
}

PropagationPlan fill_plan(const RawCsr& matrix, void* block, const Threads& threads) {
  *static_cast<Header*>(block) = {description_of(matrix), 0};
  Layout layout(block);
  PropagationPlan plan = lay_out(matrix, layout);
  auto *start = const_cast<int32_t*>(plan.row_start), *column = const_cast<int32_t*>(plan.column);
  auto* value = const_cast<double*>(plan.value);
  // Most matrices are tidy. canonicalize() mends or refuses the rest.
  if (!MIPGPU_AT_ACTIVE_LEVEL(copy_if_tidy(matrix, start, column, value, threads))) {
    canonicalize(matrix, start, column, value);
    sort_rows(plan.rows, start, column, value);
  }
  plan.nnz = start[plan.rows];
  std::fill_n(column + plan.nnz, kPlanPadding, 0);
  list_columns<int32_t, double>(plan, plan.columns, threads);
  return plan;
}

PropagationPlan view_plan(const RawCsr& matrix, void* block) {
  require(static_cast<const Header*>(block)->made_for == description_of(matrix),
          "plan was prepared for a matrix of another size, or by another release");
  Layout layout(block);
  PropagationPlan plan = lay_out(matrix, layout);
  plan.nnz = plan.row_start[plan.rows];
  return plan;
}

void seal_plan(const RawCsr& matrix, void* block, const Threads& threads) {
  static_cast<Header*>(block)->seal = seal_of(matrix, block, threads);
}

void check_seal(const RawCsr& matrix, const void* block, const Threads& threads) {
  require(static_cast<const Header*>(block)->seal == seal_of(matrix, block, threads),
          "plan does not fit A: it was prepared for another matrix, or one of the two has changed");
}

}  // namespace mipgpu::cpu
