// Lets Ctrl-C reach native code.
#pragma once

namespace mipgpu::ops {

// For Stop. Runs Python's signal handlers and says whether one raised. The op then ends as at a
// time limit, and the exception is raised as soon as Python runs again.
bool python_interrupted();

}  // namespace mipgpu::ops
