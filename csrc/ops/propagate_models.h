// The part of _propagate_models that is the same on every device.
#pragma once

#include "ops/propagate.h"

namespace mipgpu::ops {

struct ModelPointers {
  int64_t count;
  const int64_t *row_ptr, *col_ptr;  // [count + 1], on the matrix's device and not yet checked
};

inline ModelPointers bind_models(Arguments& arguments, const Tensor& row_ptr,
                                 const Tensor& col_ptr) {
  const int64_t length = row_ptr.numel();
  require(length > 0, "row_ptr must not be empty");
  return {length - 1, arguments.shared<int64_t>("row_ptr", row_ptr, length, ScalarType::Long),
          arguments.shared<int64_t>("col_ptr", col_ptr, length, ScalarType::Long)};
}

// After bind_batch(): gives each member one status and round count per model.
template <class T>
void report_per_model(const Arguments& arguments, int64_t models, PropagationResult& result,
                      PropagationBatch<T>& batch) {
  batch.status =
      data_of<int32_t>(std::get<2>(result) = arguments.result_vectors(models, ScalarType::Int));
  batch.rounds =
      data_of<int32_t>(std::get<3>(result) = arguments.result_vectors(models, ScalarType::Int));
}

}  // namespace mipgpu::ops
