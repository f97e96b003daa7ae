// The CPU's propagation plan as a tensor, for every op that propagates.
#pragma once

#include "core/layout.h"
#include "cpu/propagation/propagate.h"
#include "ops/cpu/torch_threads.h"
#include "ops/tensors.h"

namespace mipgpu::ops {

// One tensor holds the matrix's sizes and then all the arrays, since every tensor that is passed
// adds to the cost of a call.
inline cpu::PropagationPlan lay_out_plan(const RawCsr& matrix, Layout& layout) {
  cpu::PropagationPlan plan;
  plan.rows = static_cast<int32_t>(matrix.rows);
  plan.cols = static_cast<int32_t>(matrix.cols);
  plan.row_start = layout.next<int32_t>(matrix.rows + 1);
  plan.literal = layout.next<int32_t>(matrix.nnz + cpu::kPlanPadding);
  plan.weight = layout.next<double>(matrix.nnz + cpu::kPlanPadding);
  plan.col_start = layout.next<int32_t>(matrix.cols + 1);
  plan.half_row = layout.next<int32_t>(matrix.nnz);
  plan.per_weight = layout.next<float>(matrix.rows);
  for (double*& bounds : plan.reference)
    bounds = layout.next<double>(matrix.cols + cpu::kPlanPadding);
  for (float*& room : plan.headroom) room = layout.next<float>(matrix.rows);
  return plan;
}

inline int64_t propagation_plan_bytes(const RawCsr& matrix) {
  Layout layout;
  layout.next<int64_t>(3);
  lay_out_plan(matrix, layout);
  return layout.bytes();
}

inline cpu::PropagationPlan view_propagation_plan(const Plan& plan, const RawCsr& matrix,
                                                  const Tensor& values) {
  const Tensor& bytes =
      plan_part(plan, 0, ScalarType::Byte, propagation_plan_bytes(matrix), values);
  Layout layout(bytes.mutable_data_ptr());
  const int64_t* sizes = layout.next<int64_t>(3);
  require(sizes[0] == matrix.rows && sizes[1] == matrix.cols && sizes[2] == matrix.nnz,
          "plan was prepared for a matrix of another size");
  return lay_out_plan(matrix, layout);
}

template <class T>
Plan make_propagation_plan(const RawCsr& matrix, const Tensor& values, const T* lb, const T* ub) {
  const Plan plan{allocate(values, {propagation_plan_bytes(matrix)}, ScalarType::Byte)};
  int64_t* sizes = data_of<int64_t>(plan[0]);
  sizes[0] = matrix.rows, sizes[1] = matrix.cols, sizes[2] = matrix.nnz;
  const cpu::PropagationPlan view = view_propagation_plan(plan, matrix, values);
  cpu::fill_plan(matrix, view);
  MIPGPU_AT_ACTIVE_LEVEL(set_reference(view, lb, ub, TorchThreads()));
  return plan;
}

}  // namespace mipgpu::ops
