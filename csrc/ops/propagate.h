// The part of the propagation op that is the same on every device.
#pragma once

#include <algorithm>
#include <tuple>

#include "core/propagation.h"
#include "ops/tensors.h"

namespace mipgpu::ops {

using PropagationResult = std::tuple<Tensor, Tensor, Tensor, Tensor>;  // lb, ub, status, rounds

inline PropagationOptions propagation_options(int64_t max_rounds, double feasibility_tol,
                                              double min_improvement, const std::string& order,
                                              const std::string& loop) {
  require(max_rounds >= 0, "max_rounds must be at least 0, not ", max_rounds);
  require(feasibility_tol >= 0 && feasibility_tol < 0.5,
          "feasibility_tol must be in [0, 0.5), not ", feasibility_tol);
  require(min_improvement >= 0 && min_improvement < kInf,
          "min_improvement must be finite and at least 0, not ", min_improvement);
  return {static_cast<int32_t>(std::min<int64_t>(max_rounds, INT32_MAX)), feasibility_tol,
          min_improvement, choice_of<Order>("order", order, {"auto", "sequential", "parallel"}),
          choice_of<Loop>("loop", loop, {"auto", "host", "graph", "cooperative"})};
}

// Checks the vectors, points `batch` at them and allocates the result.
template <class T>
PropagationResult bind_batch(Arguments& arguments, const Tensor& lhs, const Tensor& rhs,
                             const Tensor& lb, const Tensor& ub,
                             const std::optional<Tensor>& integrality, PropagationBatch<T>& batch) {
  const int64_t rows = arguments.matrix().rows, cols = arguments.matrix().cols;
  batch.lhs = arguments.vectors<T>("lhs", lhs, rows);
  batch.rhs = arguments.vectors<T>("rhs", rhs, rows);
  batch.lb = arguments.vectors<T>("lb", lb, cols);
  batch.ub = arguments.vectors<T>("ub", ub, cols);
  batch.integrality = arguments.integrality(integrality);
  batch.size = arguments.batch_size();

  PropagationResult result{arguments.result_vectors(cols, arguments.dtype()),
                           arguments.result_vectors(cols, arguments.dtype()),
                           arguments.result_scalars(ScalarType::Int),
                           arguments.result_scalars(ScalarType::Int)};
  batch.new_lb = {data_of<T>(std::get<0>(result)), cols};
  batch.new_ub = {data_of<T>(std::get<1>(result)), cols};
  batch.status = data_of<int32_t>(std::get<2>(result));
  batch.rounds = data_of<int32_t>(std::get<3>(result));
  return result;
}

}  // namespace mipgpu::ops
