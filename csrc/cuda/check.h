// Turns the status of a CUDA call into an exception, which reaches Python as a RuntimeError.
#pragma once

#include <cuda_runtime_api.h>

#include <stdexcept>
#include <string>

#define MIPGPU_CHECK(...) ::mipgpu::cuda::check((__VA_ARGS__), #__VA_ARGS__)

namespace mipgpu::cuda {

inline void check(cudaError_t status, const char* call) {
  if (status == cudaSuccess) return;
  static_cast<void>(cudaGetLastError());  // or a later call would report it again
  throw std::runtime_error(std::string("CUDA error: ") + cudaGetErrorString(status) + ", in " +
                           call);
}

// For cuSPARSE, cuBLAS and cuSOLVER, whose success is 0 as well.
template <class Status>
void check(Status status, const char* call) {
  if (status == Status{}) return;
  throw std::runtime_error("CUDA library error " + std::to_string(static_cast<int>(status)) +
                           ", in " + call);
}

}  // namespace mipgpu::cuda
