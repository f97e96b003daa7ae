// Bound propagation on the CPU.
#pragma once

#include <vector>

#include "core/propagation.h"
#include "cpu/propagation/plan.h"
#include "cpu/threads.h"
#include "cpu/vector_level.h"

namespace mipgpu::cpu {

MIPGPU_DECLARE_PER_LEVEL(
    // Completes a filled plan by measuring its rows at a box around the first of `members` boxes.
    template <class T>
    void set_reference(const PropagationPlan& plan, Batched<const T> lb, Batched<const T> ub,
                       int64_t members, const Threads& threads);

    // Checks the matrix, whose values have type T, and prepares only what this call repays. A
    // member's result is the same with a plan and without, in any batch, on any number of threads.
    template <class T>
    void propagate(const RawCsr& matrix, const PropagationBatch<T>& batch,
                   const PropagationOptions& options, const Threads& threads, Stop& stop);

    template <class T>
    void propagate(const PropagationPlan& plan, const PropagationBatch<T>& batch,
                   const PropagationOptions& options, const Threads& threads, Stop& stop);

    // Propagates the first member, and gives the seconds from the start to the end of each round.
    std::vector<double> time_rounds(const PropagationPlan& plan,
                                    const PropagationBatch<double>& batch,
                                    const PropagationOptions& options, const Threads& threads,
                                    Stop& stop);)

}  // namespace mipgpu::cpu
