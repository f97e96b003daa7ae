// The CPU's propagation plan as a tensor, for every op that propagates.
#pragma once

#include "cpu/propagation/propagate.h"
#include "ops/cpu/torch_threads.h"
#include "ops/tensors.h"

namespace mipgpu::ops {

inline cpu::PropagationPlan view_propagation_plan(const Plan& plan, const RawCsr& matrix,
                                                  const Tensor& values) {
  const Tensor& block = plan_part(plan, 0, ScalarType::Byte, cpu::plan_bytes(matrix), values);
  return cpu::view_plan(matrix, block.mutable_data_ptr());
}

template <class T>
Plan make_propagation_plan(const RawCsr& matrix, const Tensor& values, const T* lb, const T* ub) {
  const Plan plan{allocate(values, {cpu::plan_bytes(matrix)}, ScalarType::Byte)};
  const cpu::PropagationPlan view =
      cpu::fill_plan(matrix, plan[0].mutable_data_ptr(), TorchThreads());
  MIPGPU_AT_ACTIVE_LEVEL(set_reference(view, lb, ub, TorchThreads()));
  return plan;
}

}  // namespace mipgpu::ops
