// The CPU's propagation plan as a tensor, for every op that propagates.
#pragma once

#include "cpu/propagation/propagate.h"
#include "ops/cpu/torch_threads.h"
#include "ops/tensors.h"

namespace mipgpu::ops {

inline void* plan_block(const Plan& plan, const RawCsr& matrix, const Tensor& values) {
  const Tensor& block = plan_part(plan, 0, ScalarType::Byte, cpu::plan_bytes(matrix), values);
  void* data = const_cast<void*>(block.const_data_ptr());
  require(plan.size() == 1 && reinterpret_cast<uintptr_t>(data) % alignof(double) == 0,
          "plan was not prepared for this op, matrix and device");
  return data;
}

inline cpu::PropagationPlan view_propagation_plan(const Plan& plan, const RawCsr& matrix,
                                                  const Tensor& values) {
  return cpu::view_plan(matrix, plan_block(plan, matrix, values));
}

template <class T>
Plan make_propagation_plan(const RawCsr& matrix, const Tensor& values, Batched<const T> lb,
                           Batched<const T> ub, int64_t members) {
  const Plan plan{allocate(values, {cpu::plan_bytes(matrix)}, ScalarType::Byte)};
  const cpu::PropagationPlan view =
      cpu::fill_plan(matrix, plan[0].mutable_data_ptr(), TorchThreads());
  MIPGPU_AT_ACTIVE_LEVEL(set_reference(view, lb, ub, members, TorchThreads()));
  return plan;
}

}  // namespace mipgpu::ops
