// A hash of a matrix's bytes, by which a Problem notices any edit.
#pragma once

#include "core/views.h"
#include "cpu/threads.h"

namespace mipgpu::cpu {

// The same for every number of threads.
uint64_t fingerprint(const RawCsr& matrix, const Threads& threads);

}  // namespace mipgpu::cpu
