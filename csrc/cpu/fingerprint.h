// Hashes by which an edit of a matrix or of a plan is noticed.
#pragma once

#include "core/views.h"
#include "cpu/threads.h"
#include "cpu/vector_level.h"

namespace mipgpu::cpu {

// The same for every number of threads, and at every vector level.
MIPGPU_DECLARE_PER_LEVEL(uint64_t fingerprint(const RawCsr& matrix, const Threads& threads);
                         uint64_t fingerprint(const void* data, int64_t bytes,
                                              const Threads& threads);)

}  // namespace mipgpu::cpu
