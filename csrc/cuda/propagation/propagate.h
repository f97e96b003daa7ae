// Round-parallel bound propagation on a GPU.
#pragma once

#include "core/propagation.h"
#include "core/stop.h"
#include "cuda/context.h"
#include "cuda/propagation/plan.h"

namespace mipgpu::cuda {

// The vectors have type T, and the arithmetic is done in V. batch.status and batch.rounds are
// [members, models]. The host's loop asks `stop`; the others know only `time_limit`, in seconds.
template <class T, class V>
void propagate(Context& context, const PropagationPlan<V>& plan, const PropagationBatch<T>& batch,
               const PropagationOptions& options, double time_limit, Stop& stop);

}  // namespace mipgpu::cuda
