// Algorithm 1 of "An Algorithm-Independent Measure of Progress for Linear Constraint Propagation".
#pragma once

#include "core/propagation.h"
#include "core/stop.h"
#include "cpu/propagation/plan.h"

namespace mipgpu::cpu {

// For each bound that starts infinite, finds the weakest finite value that any order of propagation
// could give it. The bounds and sides of `batch` must have been through propagation's checks.
void weakest_bounds(const PropagationPlan& plan, const PropagationBatch<double>& batch,
                    int64_t member, const PropagationOptions& options, Stop& stop);

}  // namespace mipgpu::cpu
