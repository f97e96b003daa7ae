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

  // A copy on the device, as a part of a plan. Structs are stored as bytes.
  template <class T>
  Tensor to_tensor(const std::vector<T>& host, ScalarType dtype) const {
    const int64_t length = host.size() * (dtype == ScalarType::Byte ? sizeof(T) : 1);
    const Tensor tensor = ops::allocate(beside_, {length}, dtype);
    upload(data_of<T>(tensor), host.data(), host.size());
    return tensor;
  }

 private:
  void* allocate_bytes(int64_t bytes) override;

  Tensor beside_;
  std::shared_ptr<CUDAGuardOpaque> device_guard_;
  std::vector<Tensor> memory_;
};

}  // namespace mipgpu::ops
