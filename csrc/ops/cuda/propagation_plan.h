// The CUDA propagation plan as tensors. Their lengths tell the host all that it needs to know.
#pragma once

#include <algorithm>
#include <cfloat>

#include "cuda/propagation/plan.h"
#include "ops/cuda/torch_context.h"

namespace mipgpu::ops {

enum PropagationPart {
  kRowBlocks,
  kGivenRow,
  kRowStart,
  kLiteral,
  kWeight,
  kModelOfRow,
  kModelOfCol,
  kModelStart,  // only its length is used
};

inline Plan make_propagation_plan(const TorchContext& context, const RawCsr& matrix,
                                  const std::vector<int64_t>& row_ptr,
                                  const std::vector<int64_t>& col_ptr) {
  cuda::HostPropagationPlan host(context.download_canonical(matrix), row_ptr, col_ptr);
  host.literal.resize(matrix.nnz);
  host.weight.resize(matrix.nnz);
  // A sum of repeated float32 entries may need float64, and rounding it would change the model.
  const auto is_float = [](double weight) {
    return weight <= FLT_MAX && static_cast<float>(weight) == weight;
  };
  const bool narrow =
      !matrix.value64 && std::all_of(host.weight.begin(), host.weight.end(), is_float);
  return {context.to_tensor(host.blocks, ScalarType::Byte),
          context.to_tensor(host.given_row, ScalarType::Int),
          context.to_tensor(host.row_start, ScalarType::Int),
          context.to_tensor(host.literal, ScalarType::Int),
          narrow ? context.to_tensor(std::vector<float>(host.weight.begin(), host.weight.end()),
                                     ScalarType::Float)
                 : context.to_tensor(host.weight, ScalarType::Double),
          context.to_tensor(host.model_of_row, ScalarType::Int),
          context.to_tensor(host.model_of_col, ScalarType::Int),
          context.to_tensor(row_ptr, ScalarType::Long)};
}

inline bool has_float_weights(const Plan& plan) {
  return plan.size() > kWeight && plan[kWeight].scalar_type() == ScalarType::Float;
}

template <class V>
cuda::PropagationPlan<V> view_propagation_plan(const Plan& plan, const RawCsr& matrix,
                                               int64_t models, const Tensor& values) {
  const auto integers = [&](PropagationPart part, int64_t length) {
    return data_of<const int32_t>(plan_part(plan, part, ScalarType::Int, length, values));
  };
  plan_part(plan, kModelStart, ScalarType::Long, models + 1, values);
  const int64_t block_bytes = plan[kRowBlocks].numel();
  const ScalarType weights = std::is_same_v<V, float> ? ScalarType::Float : ScalarType::Double;
  return {static_cast<int32_t>(matrix.rows),
          static_cast<int32_t>(matrix.cols),
          static_cast<int32_t>(models),
          static_cast<int32_t>(block_bytes / sizeof(cuda::RowBlock)),
          data_of<const cuda::RowBlock>(
              plan_part(plan, kRowBlocks, ScalarType::Byte, block_bytes, values)),
          integers(kGivenRow, matrix.rows),
          integers(kRowStart, matrix.rows + 1),
          integers(kLiteral, matrix.nnz),
          data_of<const V>(plan_part(plan, kWeight, weights, matrix.nnz, values)),
          integers(kModelOfRow, matrix.rows),
          integers(kModelOfCol, matrix.cols)};
}

}  // namespace mipgpu::ops
