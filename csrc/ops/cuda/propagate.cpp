#include "cuda/propagation/propagate.h"

#include "ops/cuda/propagation_plan.h"
#include "ops/interrupt.h"
#include "ops/propagate_models.h"

namespace mipgpu::ops {
namespace {

Plan plan_of_one_model(const TorchContext& context, const RawCsr& matrix) {
  return make_propagation_plan(context, matrix, {0, matrix.rows}, {0, matrix.cols});
}

// A plan is kept, and may next be used on another stream.
Plan when_complete(const TorchContext& context, Plan plan) {
  context.synchronize();
  return plan;
}

Plan prepare_propagation(Tensor crow, Tensor col, Tensor values, Tensor lb, Tensor) {
  const Arguments arguments(crow, col, values, length_of("lb", lb));
  const TorchContext context(values);
  return when_complete(context, plan_of_one_model(context, arguments.matrix()));
}

Plan prepare_models(Tensor crow, Tensor col, Tensor values, Tensor lb, Tensor, Tensor row_ptr,
                    Tensor col_ptr) {
  Arguments arguments(crow, col, values, length_of("lb", lb));
  const ModelPointers models = bind_models(arguments, row_ptr, col_ptr);
  const TorchContext context(values);
  const auto rows = context.download(models.row_ptr, models.count + 1);
  const auto cols = context.download(models.col_ptr, models.count + 1);
  return when_complete(context, make_propagation_plan(context, arguments.matrix(), rows, cols));
}

// What both ops do. `models` is absent for a single one, whose status has no dimension for them.
PropagationResult run(Arguments& arguments, const Tensor& values, const Tensor& lhs,
                      const Tensor& rhs, const Tensor& lb, const Tensor& ub,
                      const std::optional<Tensor>& integrality, std::optional<int64_t> models,
                      std::optional<Plan> plan, const PropagationOptions& options,
                      double time_limit) {
  require(options.order != Order::kSequential,
          "order must be auto or parallel on a GPU, not 'sequential'");
  Stop stop(time_limit, python_interrupted);
  return with_float_type(arguments.dtype(), [&](auto type) {
    using T = decltype(type);
    PropagationBatch<T> batch;
    auto result = bind_batch(arguments, lhs, rhs, lb, ub, integrality, batch);
    if (models) report_per_model(arguments, *models, result, batch);
    if (batch.size == 0) return result;
    TorchContext context(values);
    if (!plan) plan = plan_of_one_model(context, arguments.matrix());
    const auto compute_in = [&](auto number) {
      const auto view = view_propagation_plan<decltype(number)>(*plan, arguments.matrix(),
                                                                models.value_or(1), values);
      cuda::propagate(context, view, batch, options, time_limit, stop);
    };
    has_float_weights(*plan) ? compute_in(type) : compute_in(double{});
    return result;
  });
}

PropagationResult propagate_csr(Tensor crow, Tensor col, Tensor values, Tensor lhs, Tensor rhs,
                                Tensor lb, Tensor ub, std::optional<Tensor> integrality,
                                std::optional<Plan> plan, int64_t max_rounds,
                                double feasibility_tol, double min_improvement,
                                std::optional<double> time_limit, Text order, Text loop) {
  Arguments arguments(crow, col, values, length_of("lb", lb));
  return run(arguments, values, lhs, rhs, lb, ub, integrality, std::nullopt, std::move(plan),
             propagation_options(max_rounds, feasibility_tol, min_improvement, order, loop),
             time_limit_of(time_limit));
}

PropagationResult propagate_models(Tensor crow, Tensor col, Tensor values, Tensor lhs, Tensor rhs,
                                   Tensor lb, Tensor ub, Tensor integrality, Tensor row_ptr,
                                   Tensor col_ptr, Plan plan, int64_t max_rounds,
                                   double feasibility_tol, double min_improvement,
                                   std::optional<double> time_limit, Text order, Text loop) {
  Arguments arguments(crow, col, values, length_of("lb", lb));
  const int64_t models = bind_models(arguments, row_ptr, col_ptr).count;
  return run(arguments, values, lhs, rhs, lb, ub, integrality, models, std::move(plan),
             propagation_options(max_rounds, feasibility_tol, min_improvement, order, loop),
             time_limit_of(time_limit));
}

}  // namespace

STABLE_TORCH_LIBRARY_IMPL(mipgpu, CUDA, m) {
  m.impl("_prepare_propagation", TORCH_BOX(&prepare_propagation));
  m.impl("_prepare_models", TORCH_BOX(&prepare_models));
  m.impl("propagate_csr", TORCH_BOX(&propagate_csr));
  m.impl("_propagate_prepared", TORCH_BOX(&propagate_csr));
  m.impl("_propagate_models", TORCH_BOX(&propagate_models));
}

}  // namespace mipgpu::ops
