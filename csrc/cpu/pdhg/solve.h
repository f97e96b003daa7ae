// Batched PDHG on the CPU.
#pragma once

#include "core/pdhg/batch.h"
#include "cpu/threads.h"

namespace mipgpu::cpu {

void solve_pdhg(const pdhg::Plan& plan, const pdhg::Batch& batch, const pdhg::Options& options,
                const Threads& threads, Stop& stop);

}  // namespace mipgpu::cpu
