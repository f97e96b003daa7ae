// Round-parallel bound propagation on a GPU.
#pragma once

#include "core/propagation.h"
#include "core/stop.h"
#include "cuda/context.h"
#include "cuda/propagation/plan.h"

namespace mipgpu::cuda {

enum class PlanState {
  kEmpty,      // the call fills it
  kUnchecked,  // prepared, but perhaps for another matrix, or overwritten since
  kTrusted,
};

// What all the members share.
template <class V>
struct PropagationModel {
  RawCsr matrix;
  PropagationPlan<V> plan;
  PlanState plan_state;
  RawFlags integrality;  // if it has data, it is checked and takes the place of the batch's
};

// batch.status and batch.rounds are [members, models]. A loop that waits for the device asks `stop`
// and throws for bad input. The others know only `time_limit`, in seconds, and give a status.
template <class V>
void propagate(Context& context, const PropagationModel<V>& model, const PropagationBatch<V>& batch,
               const PropagationOptions& options, double time_limit, Stop& stop);

}  // namespace mipgpu::cuda
