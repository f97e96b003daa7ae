// The device's own clock, for time limits in loops that the host does not see.
#pragma once

#include <cstdint>

namespace mipgpu::cuda {

__device__ __forceinline__ int64_t device_nanoseconds() {
  int64_t now;
  asm volatile("mov.u64 %0, %%globaltimer;" : "=l"(now));
  return now;
}

}  // namespace mipgpu::cuda
