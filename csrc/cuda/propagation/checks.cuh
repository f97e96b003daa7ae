// How kernels read a matrix that is not yet checked, and note what is wrong with it.
#pragma once

#include "cuda/launch.cuh"
#include "cuda/propagation/fault.h"

namespace mipgpu::cuda {

__device__ __forceinline__ int64_t index_at(const RawCsr& matrix, const void* indices, int64_t k) {
  return matrix.index64 ? static_cast<const int64_t*>(indices)[k]
                        : static_cast<const int32_t*>(indices)[k];
}

template <class V>
__device__ __forceinline__ V value_at(const RawCsr& matrix, int64_t k) {
  return static_cast<const V*>(matrix.values)[k];
}

__device__ __forceinline__ void note(Fault& fault, Fault::Kind kind, int64_t position = 0) {
  atomicMax(const_cast<unsigned long long*>(&fault.code),
            Fault::code_of(kind, static_cast<uint32_t>(position)));
}

// All threads get the same answer, even while some are noting faults of later kinds.
__device__ __forceinline__ bool found_up_to(const Fault& fault, Fault::Kind kind) {
  return fault.kind() <= kind;
}

}  // namespace mipgpu::cuda
