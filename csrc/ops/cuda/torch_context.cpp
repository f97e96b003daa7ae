#include "ops/cuda/torch_context.h"

namespace mipgpu::ops {
namespace {

cudaStream_t current_stream(int32_t device) {
  void* stream = nullptr;
  TORCH_ERROR_CODE_CHECK(aoti_torch_get_current_cuda_stream(device, &stream));
  return static_cast<cudaStream_t>(stream);
}

}  // namespace

TorchContext::TorchContext(const Tensor& beside)
    : Context(current_stream(beside.get_device_index())), beside_(beside) {
  CUDAGuardHandle guard = nullptr;
  TORCH_ERROR_CODE_CHECK(aoti_torch_create_cuda_guard(beside.get_device_index(), &guard));
  device_guard_.reset(guard, aoti_torch_delete_cuda_guard);
}

// torch reuses freed memory only in stream order, so it may be freed while work is still queued.
void* TorchContext::allocate_bytes(int64_t bytes) {
  return memory_.emplace_back(ops::allocate(beside_, {bytes}, ScalarType::Byte)).mutable_data_ptr();
}

}  // namespace mipgpu::ops
