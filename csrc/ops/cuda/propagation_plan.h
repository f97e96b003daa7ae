// The CUDA propagation plan as tensors. Their lengths follow from the matrix's sizes alone.
#pragma once

#include "cuda/propagation/plan.h"
#include "ops/tensors.h"

namespace mipgpu::ops {

// Makes the view of a plan from its parts in order: next(dtype, length) gives each one's memory.
// `models` is absent if the matrix is a single one.
template <class V, class Next>
cuda::PropagationPlan<V> propagation_plan_from(const RawCsr& matrix, std::optional<int64_t> models,
                                               Next next) {
  const auto integers = [&](int64_t length) {
    return static_cast<int32_t*>(next(ScalarType::Int, length));
  };
  const ScalarType weights = std::is_same_v<V, float> ? ScalarType::Float : ScalarType::Double;
  cuda::PropagationPlan<V> view{static_cast<int32_t>(matrix.rows),
                                static_cast<int32_t>(matrix.cols), static_cast<int32_t>(matrix.nnz),
                                static_cast<int32_t>(models.value_or(1))};
  view.row_start = integers(matrix.rows + 1);
  view.literal = integers(matrix.nnz);
  view.weight = static_cast<V*>(next(weights, matrix.nnz));
  view.columns = reinterpret_cast<cuda::ColumnRange*>(integers(2 * matrix.cols));
  view.row_of_entry = integers(matrix.nnz);
  view.seal = static_cast<unsigned long long*>(next(ScalarType::Long, 1));
  if (models) {
    view.model_of_row = integers(matrix.rows);
    view.model_of_col = integers(matrix.cols);
    integers(*models);  // only its length is used: no other count of models is accepted later
  }
  return view;
}

// Appends the parts to `plan`, uninitialised.
template <class V>
cuda::PropagationPlan<V> allocate_propagation_plan(Plan& plan, const RawCsr& matrix,
                                                   std::optional<int64_t> models,
                                                   const Tensor& values) {
  return propagation_plan_from<V>(matrix, models, [&](ScalarType dtype, int64_t length) {
    return plan.emplace_back(allocate(values, {length}, dtype)).mutable_data_ptr();
  });
}

// Checks the parts' dtypes and lengths, but not what they hold.
template <class V>
cuda::PropagationPlan<V> view_propagation_plan(const Plan& plan, const RawCsr& matrix,
                                               std::optional<int64_t> models,
                                               const Tensor& values) {
  size_t part = 0;
  return propagation_plan_from<V>(matrix, models, [&](ScalarType dtype, int64_t length) {
    return plan_part(plan, part++, dtype, length, values).mutable_data_ptr();
  });
}

}  // namespace mipgpu::ops
