// Bound propagation over a system that changes between calls, so that nothing can be prepared.
#pragma once

#include "presolve/budget.h"
#include "presolve/inequality.h"

namespace mipgpu::presolve {

// Visits each row, and again when a bound in it has moved, but only so often that time is linear.
// `columns` is asked for only if a bound moves. Call it while rounding down.
void propagate(const System& system, const std::function<const Lines&()>& columns, const Sink& sink,
               Budget& budget);

}  // namespace mipgpu::presolve
