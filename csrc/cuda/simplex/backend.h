// Runs simplex engines on a GPU.
#pragma once

#include "core/simplex/batch.h"
#include "cuda/context.h"

namespace mipgpu::cuda {

// The whole inverse, and the factors that it is computed from.
inline double simplex_inverse_bytes(double rows) { return 2 * sizeof(double) * rows * rows; }

std::unique_ptr<simplex::Backend> make_simplex_backend(Context& context,
                                                       const simplex::Model& model,
                                                       const simplex::Options& options, Stop& stop);

}  // namespace mipgpu::cuda
