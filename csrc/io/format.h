// Tells the format of a file by its first statement.
#pragma once

#include "core/stop.h"
#include "io/text.h"

namespace mipgpu::io {

enum class Format { kMps, kLp };

// Throws a FileError if it is neither.
Format format_of(Text text, StopMeter& meter);

}  // namespace mipgpu::io
