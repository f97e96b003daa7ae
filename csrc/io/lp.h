// Reads the CPLEX LP format.
#pragma once

#include "core/stop.h"
#include "io/model.h"

namespace mipgpu::io {

Model read_lp(Text text, StopMeter& meter);

}  // namespace mipgpu::io
