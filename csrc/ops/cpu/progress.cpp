// The ops behind the measure of propagation's progress. They take float64 only.
#include "cpu/propagation/weakest.h"
#include "ops/cpu/propagation_plan.h"
#include "ops/interrupt.h"
#include "ops/propagate.h"

namespace mipgpu::ops {
namespace {

// These ops have no CUDA kernel, so they make their own plan, wherever the problem's is.
struct Call {
  Call(const Tensor& crow, const Tensor& col, const Tensor& values, const Tensor& lhs,
       const Tensor& rhs, const Tensor& lb, const Tensor& ub, const Tensor& integrality)
      : arguments(crow, col, values, length_of("lb", lb)) {
    require(arguments.dtype() == ScalarType::Double, "A must have dtype float64");
    result = bind_batch(arguments, lhs, rhs, lb, ub, integrality, batch);
    require(batch.size > 0, "the batch must not be empty");
    storage = make_propagation_plan(arguments.matrix(), values, batch.lb, batch.ub, 1);
    plan = view_propagation_plan(storage, arguments.matrix(), values);
  }

  Arguments arguments;
  PropagationBatch<double> batch;
  PropagationResult result;
  Plan storage;
  cpu::PropagationPlan plan;
};

PropagationResult weakest_bounds(Tensor crow, Tensor col, Tensor values, Tensor lhs, Tensor rhs,
                                 Tensor lb, Tensor ub, Tensor integrality, int64_t max_rounds,
                                 std::optional<double> time_limit) {
  Stop stop(time_limit_of(time_limit), python_interrupted);
  const PropagationOptions defaults;
  const auto options = propagation_options(max_rounds, defaults.feasibility_tol,
                                           defaults.min_improvement, "auto", "auto");
  const Call call(crow, col, values, lhs, rhs, lb, ub, integrality);
  cpu::share_tasks(TorchThreads(), stop, call.batch.size, [&](cpu::TaskQueue& members) {
    for (int64_t member; members.take(member);)
      cpu::weakest_bounds(call.plan, call.batch, member, options, stop);
  });
  return call.result;
}

// The seconds that each round takes, at its fastest over `repeats` runs.
Tensor time_rounds(Tensor crow, Tensor col, Tensor values, Tensor lhs, Tensor rhs, Tensor lb,
                   Tensor ub, Tensor integrality, int64_t max_rounds, double min_improvement,
                   Text order, int64_t repeats) {
  Stop stop(kInf, python_interrupted);
  const auto options = propagation_options(max_rounds, PropagationOptions().feasibility_tol,
                                           min_improvement, order, "auto");
  const Call call(crow, col, values, lhs, rhs, lb, ub, integrality);
  std::vector<double> durations;
  for (int64_t run = 0; run < repeats && !stop.requested(); ++run) {
    const auto ends =
        MIPGPU_AT_ACTIVE_LEVEL(time_rounds(call.plan, call.batch, options, TorchThreads(), stop));
    durations.resize(ends.size(), kInf);
    for (size_t round = 0; round < ends.size(); ++round) {
      durations[round] = std::min(durations[round], ends[round] - (round ? ends[round - 1] : 0));
    }
  }
  Tensor result = allocate(values, {static_cast<int64_t>(durations.size())}, ScalarType::Double);
  std::copy(durations.begin(), durations.end(), data_of<double>(result));
  return result;
}

}  // namespace

STABLE_TORCH_LIBRARY_IMPL(mipgpu, CPU, m) {
  m.impl("_weakest_bounds", TORCH_BOX(&weakest_bounds));
  m.impl("_time_rounds", TORCH_BOX(&time_rounds));
}

}  // namespace mipgpu::ops
