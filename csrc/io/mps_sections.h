// Finds the sections of an MPS file.
#pragma once

#include <vector>

#include "core/stop.h"
#include "io/text.h"

namespace mipgpu::io {

struct Section {
  Text keyword;          // in capitals
  int64_t line;          // of the body's first line
  Text body;             // begins with the rest of the header's line
  bool indented = true;  // whether its lines of data begin with a blank
};

// The sections before ENDATA, in order. The first is NAME: whatever precedes all others.
// They are views of `text`, or of `storage` if the whole file is indented.
std::vector<Section> split_sections(Text text, std::string& storage, StopMeter& meter);

}  // namespace mipgpu::io
