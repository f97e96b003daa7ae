// Ops on a problem's matrix itself.
#include "core/sparse.h"
#include "cpu/fingerprint.h"
#include "cpu/matrix_copy.h"
#include "ops/cpu/torch_threads.h"
#include "ops/tensors.h"

namespace mipgpu::ops {
namespace {

void check_csr(Tensor crow, Tensor col, Tensor values, int64_t cols) {
  check_matrix(Arguments(crow, col, values, cols).matrix());
}

std::tuple<Tensor, Tensor, Tensor> copy_csr(Tensor crow, Tensor col, Tensor values, int64_t cols) {
  const Arguments arguments(crow, col, values, cols);
  const auto like = [&](const Tensor& part) {
    return allocate(values, {part.numel()}, part.scalar_type());
  };
  const std::tuple copies{like(crow), like(col), like(values)};
  const auto& [new_crow, new_col, new_values] = copies;
  MIPGPU_AT_ACTIVE_LEVEL(copy_checked(arguments.matrix(), new_crow.mutable_data_ptr(),
                                      new_col.mutable_data_ptr(), new_values.mutable_data_ptr(),
                                      TorchThreads()));
  return copies;
}

int64_t fingerprint(Tensor crow, Tensor col, Tensor values) {
  const Arguments arguments(crow, col, values, 0);
  return MIPGPU_AT_ACTIVE_LEVEL(fingerprint(arguments.matrix(), TorchThreads())) >> 1;
}

}  // namespace

STABLE_TORCH_LIBRARY_IMPL(mipgpu, CPU, m) {
  m.impl("_check_csr", TORCH_BOX(&check_csr));
  m.impl("_copy_csr", TORCH_BOX(&copy_csr));
  m.impl("_fingerprint", TORCH_BOX(&fingerprint));
}

}  // namespace mipgpu::ops
