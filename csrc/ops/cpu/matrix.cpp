// Ops on a problem's matrix itself.
#include "core/sparse.h"
#include "cpu/fingerprint.h"
#include "ops/cpu/torch_threads.h"
#include "ops/tensors.h"

namespace mipgpu::ops {
namespace {

void check_csr(Tensor crow, Tensor col, Tensor values, int64_t cols) {
  check_matrix(Arguments(crow, col, values, cols).matrix());
}

int64_t fingerprint(Tensor crow, Tensor col, Tensor values) {
  return cpu::fingerprint(Arguments(crow, col, values, 0).matrix(), TorchThreads()) >> 1;
}

}  // namespace

STABLE_TORCH_LIBRARY_IMPL(mipgpu, CPU, m) {
  m.impl("_check_csr", TORCH_BOX(&check_csr));
  m.impl("_fingerprint", TORCH_BOX(&fingerprint));
}

}  // namespace mipgpu::ops
