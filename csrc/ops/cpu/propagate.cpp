#include "ops/propagate.h"

#include "cpu/propagation/propagate.h"
#include "ops/cpu/propagation_plan.h"
#include "ops/cpu/torch_threads.h"
#include "ops/interrupt.h"

namespace mipgpu::ops {
namespace {

Plan prepare_propagation(Tensor crow, Tensor col, Tensor values, Tensor lb, Tensor ub) {
  Arguments arguments(crow, col, values, length_of("lb", lb));
  return with_float_type(arguments.dtype(), [&](auto type) {
    using T = decltype(type);
    const T* lower = arguments.vectors<T>("lb", lb, arguments.matrix().cols).data;
    const T* upper = arguments.vectors<T>("ub", ub, arguments.matrix().cols).data;
    if (arguments.batch_size() == 0) lower = upper = nullptr;
    return make_propagation_plan(arguments.matrix(), values, lower, upper);
  });
}

PropagationResult propagate_csr(Tensor crow, Tensor col, Tensor values, Tensor lhs, Tensor rhs,
                                Tensor lb, Tensor ub, std::optional<Tensor> integrality,
                                std::optional<Plan> plan, int64_t max_rounds,
                                double feasibility_tol, double min_improvement,
                                std::optional<double> time_limit, Text order, Text loop) {
  Stop stop(time_limit_of(time_limit), python_interrupted);
  const auto options =
      propagation_options(max_rounds, feasibility_tol, min_improvement, order, loop);
  Arguments arguments(crow, col, values, length_of("lb", lb));
  return with_float_type(arguments.dtype(), [&](auto type) {
    PropagationBatch<decltype(type)> batch;
    auto result = bind_batch(arguments, lhs, rhs, lb, ub, integrality, batch);
    if (batch.size == 0) return result;
    if (!plan) plan = make_propagation_plan(arguments.matrix(), values, batch.lb[0], batch.ub[0]);
    const auto view = view_propagation_plan(*plan, arguments.matrix(), values);
    MIPGPU_AT_ACTIVE_LEVEL(propagate(view, batch, options, TorchThreads(), stop));
    return result;
  });
}

}  // namespace

STABLE_TORCH_LIBRARY_IMPL(mipgpu, CPU, m) {
  m.impl("_prepare_propagation", TORCH_BOX(&prepare_propagation));
  m.impl("propagate_csr", TORCH_BOX(&propagate_csr));
  m.impl("_propagate_prepared", TORCH_BOX(&propagate_csr));
}

}  // namespace mipgpu::ops
