// Bound propagation on the CPU.
#pragma once

#include <vector>

#include "core/propagation.h"
#include "cpu/propagation/plan.h"
#include "cpu/threads.h"
#include "cpu/vector_level.h"

namespace mipgpu::cpu {

MIPGPU_DECLARE_PER_LEVEL(
    // Completes a filled plan by measuring its rows at the box [lb, ub]. Null is infinite.
    template <class T> void set_reference(const PropagationPlan& plan, const T* lb, const T* ub,
                                          const Threads& threads);

    template <class T>
    void propagate(const PropagationPlan& plan, const PropagationBatch<T>& batch,
                   const PropagationOptions& options, const Threads& threads, Stop& stop);

    // Propagates the first member, and gives the seconds from the start to the end of each round.
    std::vector<double> time_rounds(const PropagationPlan& plan,
                                    const PropagationBatch<double>& batch,
                                    const PropagationOptions& options, const Threads& threads,
                                    Stop& stop);)

}  // namespace mipgpu::cpu
