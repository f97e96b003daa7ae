// torch's current device, stream and allocator, for the CUDA drivers.
#pragma once

#include <memory>

#include "cuda/context.h"
#include "ops/tensors.h"

namespace mipgpu::ops {

// Makes the device of `beside` the current one for as long as it lives.
class TorchContext final : public cuda::Context {
 public:
  explicit TorchContext(const Tensor& beside);

 private:
  void* allocate_bytes(int64_t bytes) override;

  Tensor beside_;
  std::shared_ptr<CUDAGuardOpaque> device_guard_;
  std::vector<Tensor> memory_;
};

}  // namespace mipgpu::ops
