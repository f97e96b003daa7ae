#include "cuda/propagation/plan.h"

#include <algorithm>
#include <cmath>

namespace mipgpu::cuda {
namespace {

constexpr int kWarpsPerBlock = kRowBlockThreads / 32;

RowMethod method_for(int32_t length) {
  if (length <= kLongestStreamedRow) return RowMethod::kStream;
  return length <= kLongestWarpRow ? RowMethod::kWarp : RowMethod::kBlock;
}

std::vector<int32_t> owners(const std::vector<int64_t>& first, int32_t size, const char* name,
                            const char* things) {
  require(first.front() == 0 && first.back() == size && std::is_sorted(first.begin(), first.end()),
          name, " must rise from 0 to the number of ", things);
  std::vector<int32_t> owner(size);
  for (size_t model = 0; model + 1 < first.size(); ++model) {
    std::fill(owner.begin() + first[model], owner.begin() + first[model + 1], model);
  }
  return owner;
}

}  // namespace

HostPropagationPlan::HostPropagationPlan(const SparseMatrix& matrix,
                                         const std::vector<int64_t>& row_ptr,
                                         const std::vector<int64_t>& col_ptr)
    : model_of_row(owners(row_ptr, matrix.rows, "row_ptr", "rows")),
      model_of_col(owners(col_ptr, matrix.cols, "col_ptr", "columns")) {
  literal.reserve(matrix.index.size());
  weight.reserve(matrix.index.size());
  for (size_t model = 0; model + 1 < row_ptr.size(); ++model) {
    for (const RowMethod method : {RowMethod::kBlock, RowMethod::kWarp, RowMethod::kStream}) {
      for (int32_t row = row_ptr[model]; row < row_ptr[model + 1]; ++row) {
        const int32_t length = matrix.start[row + 1] - matrix.start[row];
        if (method_for(length) == method) add_row(matrix, row, model, method);
      }
    }
  }
}

bool HostPropagationPlan::last_block_takes(int32_t length, int32_t model, RowMethod method) const {
  if (blocks.empty() || blocks.back().model != model || blocks.back().method != method)
    return false;
  const RowBlock& block = blocks.back();
  const int32_t rows = block.end - block.begin, terms = row_start.back() - row_start[block.begin];
  if (method == RowMethod::kWarp) return rows < kWarpsPerBlock;
  return method == RowMethod::kStream && rows < kRowBlockThreads &&
         terms + length <= kRowBlockThreads;
}

void HostPropagationPlan::add_row(const SparseMatrix& matrix, int32_t row, int32_t model,
                                  RowMethod method) {
  const int32_t begin = matrix.start[row], end = matrix.start[row + 1];
  const auto position = static_cast<int32_t>(given_row.size());
  if (!last_block_takes(end - begin, model, method)) {
    blocks.push_back({position, position, model, method});
  }
  ++blocks.back().end;
  for (int32_t k = begin; k < end; ++k) {
    const int32_t j = matrix.index[k];
    if (model_of_col[j] != model) {
      reject("in model ", model, ", A's col_indices are out of range: row ", row,
             " has a column of model ", model_of_col[j]);
    }
    literal.push_back(2 * j + (matrix.value[k] < 0));
    weight.push_back(std::abs(matrix.value[k]));
  }
  given_row.push_back(row);
  row_start.push_back(static_cast<int32_t>(literal.size()));
}

}  // namespace mipgpu::cuda
