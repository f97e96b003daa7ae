// A hash of 64 bits.
#pragma once

#include <cstdint>

namespace mipgpu::cuda {

// One to one, and every bit of the result depends on every bit given. SplitMix64's constants.
__device__ __forceinline__ uint64_t mix_bits(uint64_t bits) {
  bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
  return bits ^ bits >> 31;
}

}  // namespace mipgpu::cuda
