#include "ops/propagate_models.h"

#include "cpu/propagation/models.h"
#include "ops/cpu/torch_threads.h"
#include "ops/interrupt.h"

namespace mipgpu::ops {
namespace {

cpu::Models models_of(Arguments& arguments, const Tensor& row_ptr, const Tensor& col_ptr) {
  const ModelPointers pointers = bind_models(arguments, row_ptr, col_ptr);
  return {arguments.matrix(), pointers.row_ptr, pointers.col_ptr, pointers.count};
}

Plan prepare_models(Tensor crow, Tensor col, Tensor values, Tensor lb, Tensor ub, Tensor row_ptr,
                    Tensor col_ptr) {
  Stop stop;
  Arguments arguments(crow, col, values, length_of("lb", lb));
  const cpu::Models models = models_of(arguments, row_ptr, col_ptr);
  const Plan plan{allocate(values, {models.plan_bytes()}, ScalarType::Byte)};
  with_float_type(arguments.dtype(), [&](auto type) {
    using T = decltype(type);
    const T* lower = arguments.shared<T>("lb", lb, arguments.matrix().cols, arguments.dtype());
    const T* upper = arguments.shared<T>("ub", ub, arguments.matrix().cols, arguments.dtype());
    models.fill_plans(data_of<char>(plan[0]), lower, upper, TorchThreads(), stop);
  });
  return plan;
}

PropagationResult propagate_models(Tensor crow, Tensor col, Tensor values, Tensor lhs, Tensor rhs,
                                   Tensor lb, Tensor ub, Tensor integrality, Tensor row_ptr,
                                   Tensor col_ptr, Plan plan, int64_t max_rounds,
                                   double feasibility_tol, double min_improvement,
                                   std::optional<double> time_limit, Text order, Text loop) {
  Stop stop(time_limit_of(time_limit), python_interrupted);
  const auto options =
      propagation_options(max_rounds, feasibility_tol, min_improvement, order, loop);
  Arguments arguments(crow, col, values, length_of("lb", lb));
  const cpu::Models models = models_of(arguments, row_ptr, col_ptr);
  char* block =
      plan.empty()
          ? nullptr
          : data_of<char>(plan_part(plan, 0, ScalarType::Byte, models.plan_bytes(), values));
  return with_float_type(arguments.dtype(), [&](auto type) {
    PropagationBatch<decltype(type)> batch;
    auto result = bind_batch(arguments, lhs, rhs, lb, ub, integrality, batch);
    report_per_model(arguments, row_ptr.numel() - 1, result, batch);
    if (batch.size > 0) models.propagate(block, batch, options, TorchThreads(), stop);
    return result;
  });
}

}  // namespace

STABLE_TORCH_LIBRARY_IMPL(mipgpu, CPU, m) {
  m.impl("_prepare_models", TORCH_BOX(&prepare_models));
  m.impl("_propagate_models", TORCH_BOX(&propagate_models));
}

}  // namespace mipgpu::ops
