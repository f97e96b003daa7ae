// Reads MPS, free or fixed.
#pragma once

#include "core/stop.h"
#include "io/model.h"

namespace mipgpu::io {

// The model's names are views of `text` or of `storage`.
Model read_mps(Text text, std::string& storage, StopMeter& meter);

}  // namespace mipgpu::io
