#include "cuda/propagation/propagate.h"

#include "ops/cuda/propagation_plan.h"
#include "ops/cuda/torch_context.h"
#include "ops/interrupt.h"
#include "ops/propagate_models.h"

namespace mipgpu::ops {
namespace {

using cuda::PlanState;

Plan prepare(const Arguments& arguments, const Tensor& values, std::optional<int64_t> models,
             const cuda::ModelStarts& starts) {
  TorchContext context(values);
  Plan plan;
  with_float_type(arguments.dtype(), [&](auto type) {
    const RawCsr& matrix = arguments.matrix();
    cuda::prepare_plan(context, matrix, starts,
                       allocate_propagation_plan<decltype(type)>(plan, matrix, models, values));
  });
  return plan;
}

Plan prepare_propagation(Tensor crow, Tensor col, Tensor values, Tensor lb, Tensor) {
  return prepare(Arguments(crow, col, values, length_of("lb", lb)), values, std::nullopt, {});
}

Plan prepare_models(Tensor crow, Tensor col, Tensor values, Tensor lb, Tensor, Tensor row_ptr,
                    Tensor col_ptr) {
  Arguments arguments(crow, col, values, length_of("lb", lb));
  const ModelPointers models = bind_models(arguments, row_ptr, col_ptr);
  return prepare(arguments, values, models.count, {models.row_ptr, models.col_ptr});
}

// What all the ops do. `models` is absent for a single one, whose status has no dimension for them.
PropagationResult run(Arguments& arguments, const Tensor& values, const Tensor& lhs,
                      const Tensor& rhs, const Tensor& lb, const Tensor& ub,
                      const std::optional<Tensor>& integrality, std::optional<int64_t> models,
                      Plan plan, PlanState plan_state, const PropagationOptions& options,
                      double time_limit) {
  require(options.order != Order::kSequential,
          "order must be auto or parallel on a GPU, not 'sequential'");
  Stop stop(time_limit, python_interrupted);
  const bool numbers = integrality && integrality->scalar_type() != ScalarType::Bool;
  return with_float_type(arguments.dtype(), [&](auto type) {
    using V = decltype(type);
    PropagationBatch<V> batch;
    auto result =
        bind_batch(arguments, lhs, rhs, lb, ub, numbers ? std::nullopt : integrality, batch);
    const RawFlags flags = numbers ? arguments.raw_integrality(*integrality) : RawFlags{};
    if (models) report_per_model(arguments, *models, result, batch);
    if (batch.size == 0) return result;
    TorchContext context(values);
    const RawCsr& matrix = arguments.matrix();
    const auto view = plan_state == PlanState::kEmpty
                          ? allocate_propagation_plan<V>(plan, matrix, models, values)
                          : view_propagation_plan<V>(plan, matrix, models, values);
    cuda::propagate<V>(context, {matrix, view, plan_state, flags}, batch, options, time_limit,
                       stop);
    return result;
  });
}

// kGiven is what is known of a plan, if there is one.
template <PlanState kGiven>
PropagationResult propagate_csr(Tensor crow, Tensor col, Tensor values, Tensor lhs, Tensor rhs,
                                Tensor lb, Tensor ub, std::optional<Tensor> integrality,
                                std::optional<Plan> plan, int64_t max_rounds,
                                double feasibility_tol, double min_improvement,
                                std::optional<double> time_limit, Text order, Text loop) {
  Arguments arguments(crow, col, values, length_of("lb", lb));
  return run(arguments, values, lhs, rhs, lb, ub, integrality, std::nullopt, plan.value_or(Plan()),
             plan ? kGiven : PlanState::kEmpty,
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
             PlanState::kTrusted,
             propagation_options(max_rounds, feasibility_tol, min_improvement, order, loop),
             time_limit_of(time_limit));
}

}  // namespace

STABLE_TORCH_LIBRARY_IMPL(mipgpu, CUDA, m) {
  m.impl("_prepare_propagation", TORCH_BOX(&prepare_propagation));
  m.impl("_prepare_models", TORCH_BOX(&prepare_models));
  m.impl("propagate_csr", TORCH_BOX(&propagate_csr<PlanState::kUnchecked>));
  m.impl("_propagate_prepared", TORCH_BOX(&propagate_csr<PlanState::kTrusted>));
  m.impl("_propagate_models", TORCH_BOX(&propagate_models));
}

}  // namespace mipgpu::ops
