#include "ops/propagate.h"

#include "core/matrix_errors.h"
#include "ops/cpu/propagation_plan.h"
#include "ops/cpu/sparse_tensor.h"
#include "ops/interrupt.h"

namespace mipgpu::ops {
namespace {

Plan prepare_propagation(Tensor crow, Tensor col, Tensor values, Tensor lb, Tensor ub) {
  Arguments arguments(crow, col, values, length_of("lb", lb));
  const RawCsr& matrix = arguments.matrix();
  const Plan plan = with_float_type(arguments.dtype(), [&](auto type) {
    using T = decltype(type);
    const Batched<const T> lower = arguments.vectors<T>("lb", lb, matrix.cols);
    const Batched<const T> upper = arguments.vectors<T>("ub", ub, matrix.cols);
    return make_propagation_plan(matrix, values, lower, upper, arguments.batch_size());
  });
  cpu::seal_plan(matrix, plan[0].mutable_data_ptr(), TorchThreads());
  return plan;
}

std::vector<uint8_t> as_booleans(const RawFlags& flags, int64_t count) {
  std::vector<uint8_t> booleans(count);
  for (int64_t j = 0; j < count; ++j) {
    if (flags[j] < 0) reject_integrality();
    booleans[j] = static_cast<uint8_t>(flags[j]);
  }
  return booleans;
}

struct Vectors {
  const Tensor &lhs, &rhs, &lb, &ub;
  const std::optional<Tensor>& integrality;
};

// `plan` is null, or known to fit.
PropagationResult run(Arguments& arguments, const Vectors& vectors,
                      const cpu::PropagationPlan* plan, const PropagationOptions& options,
                      Stop& stop) {
  const std::optional<Tensor>& flags = vectors.integrality;
  const bool convert = flags && flags->scalar_type() != ScalarType::Bool;
  const std::vector<uint8_t> booleans =
      convert ? as_booleans(arguments.raw_integrality(*flags), arguments.matrix().cols)
              : std::vector<uint8_t>();
  return with_float_type(arguments.dtype(), [&](auto type) {
    PropagationBatch<decltype(type)> batch;
    auto result = bind_batch(arguments, vectors.lhs, vectors.rhs, vectors.lb, vectors.ub,
                             convert ? std::nullopt : vectors.integrality, batch);
    if (convert) batch.integrality = booleans.data();
    if (batch.size == 0) return result;
    const TorchThreads threads;
    plan ? MIPGPU_AT_ACTIVE_LEVEL(propagate(*plan, batch, options, threads, stop))
         : MIPGPU_AT_ACTIVE_LEVEL(propagate(arguments.matrix(), batch, options, threads, stop));
    return result;
  });
}

// The Python front does the same through propagate_csr, at several times the cost for a small
// model.
PropagationResult propagate(Tensor A, Tensor lhs, Tensor rhs, Tensor lb, Tensor ub,
                            std::optional<Tensor> integrality, int64_t max_rounds,
                            double feasibility_tol, double min_improvement,
                            std::optional<double> time_limit, Text order, Text loop) {
  Stop stop(time_limit_of(time_limit), python_interrupted);
  const auto options =
      propagation_options(max_rounds, feasibility_tol, min_improvement, order, loop);
  Arguments arguments = arguments_of_sparse(A);
  return run(arguments, {lhs, rhs, lb, ub, integrality}, nullptr, options, stop);
}

template <bool kTrustPlan>
PropagationResult propagate_csr(Tensor crow, Tensor col, Tensor values, Tensor lhs, Tensor rhs,
                                Tensor lb, Tensor ub, std::optional<Tensor> integrality,
                                std::optional<Plan> plan, int64_t max_rounds,
                                double feasibility_tol, double min_improvement,
                                std::optional<double> time_limit, Text order, Text loop) {
  Stop stop(time_limit_of(time_limit), python_interrupted);
  const auto options =
      propagation_options(max_rounds, feasibility_tol, min_improvement, order, loop);
  Arguments arguments(crow, col, values, length_of("lb", lb));
  const Vectors vectors{lhs, rhs, lb, ub, integrality};
  if (!plan) return run(arguments, vectors, nullptr, options, stop);

  void* block = plan_block(*plan, arguments.matrix(), values);
  const cpu::PropagationPlan view = cpu::view_plan(arguments.matrix(), block);
  if (!kTrustPlan) cpu::check_seal(arguments.matrix(), block, TorchThreads());
  return run(arguments, vectors, &view, options, stop);
}

}  // namespace

STABLE_TORCH_LIBRARY_IMPL(mipgpu, CPU, m) {
  m.impl("_prepare_propagation", TORCH_BOX(&prepare_propagation));
  m.impl("propagate_csr", TORCH_BOX(&propagate_csr<false>));
  m.impl("_propagate_prepared", TORCH_BOX(&propagate_csr<true>));
}

STABLE_TORCH_LIBRARY_IMPL(mipgpu, SparseCsrCPU, m) { m.impl("propagate", TORCH_BOX(&propagate)); }

}  // namespace mipgpu::ops
