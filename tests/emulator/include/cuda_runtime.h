// NVIDIA's C API, and the one template of its C++ API that has to know a kernel's parameters.
#pragma once

#include <cuda_runtime_api.h>

#include <memory>

#define EMULATOR_UNCHECKED __attribute__((no_sanitize("thread")))

namespace emulator {

// A kernel with copies of its arguments.
struct BoundKernel {
  std::shared_ptr<void> closure;
  void (*call)(const void* closure);
};

cudaError_t launch(const cudaLaunchConfig_t& config, BoundKernel kernel);

template <class Closure>
EMULATOR_UNCHECKED void call_closure(const void* closure) {
  (*static_cast<const Closure*>(closure))();
}

}  // namespace emulator

template <class... Parameters, class... Arguments>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*kernel)(Parameters...),
                               Arguments&&... arguments) {
  static_assert((sizeof(Parameters) + ... + 0) <= 4096,
                "a kernel's parameters are limited to 4 kB");
  static_assert((std::is_trivially_copyable_v<Parameters> && ...));
  return [&](Parameters... copies) {
    auto closure = [=]() EMULATOR_UNCHECKED { kernel(copies...); };
    using Closure = decltype(closure);
    return emulator::launch(*config,
                            {std::make_shared<Closure>(closure), emulator::call_closure<Closure>});
  }(arguments...);
}
