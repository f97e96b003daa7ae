// Batched PDHG in CUDA.
#pragma once

#include "core/pdhg/batch.h"
#include "cuda/context.h"

namespace mipgpu::cuda {

// The plan and the batch point into device memory. It waits for the stream once per check.
void solve_pdhg(Context& context, const pdhg::Plan& plan, const pdhg::Batch& batch,
                const pdhg::Options& options, Stop& stop);

}  // namespace mipgpu::cuda
