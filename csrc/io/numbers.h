// Decimal numbers, correctly rounded.
#pragma once

#include <optional>

#include "io/text.h"

namespace mipgpu::io {

// The length of the unsigned decimal number that `text` begins with, or 0.
size_t number_length(Text text);

// The value of a whole token. Fortran's 1D3 and `inf` are numbers; `nan` is not.
std::optional<double> to_number(Text token);

}  // namespace mipgpu::io
