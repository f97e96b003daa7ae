#include "ops/pdhg.h"

#include "cpu/pdhg/solve.h"
#include "ops/cpu/torch_threads.h"

namespace mipgpu::ops {
namespace {

struct OnCpu {
  explicit OnCpu(const Tensor&) {}

  Plan prepare(const RawCsr& matrix, const pdhg::Emphasis& emphasis, const Tensor& values,
               Stop& stop) {
    const Plan plan = allocate_pdhg_plan(matrix, values);
    pdhg::fill_plan(canonical(matrix), emphasis, view_pdhg_plan(matrix, plan[0].mutable_data_ptr()),
                    stop);
    return plan;
  }

  void zero(int32_t* flags, int64_t count) { std::fill_n(flags, count, 0); }

  void solve(const pdhg::Plan& plan, const pdhg::Batch& batch, const pdhg::Options& options,
             Stop& stop) {
    cpu::solve_pdhg(plan, batch, options, TorchThreads(), stop);
  }
};

}  // namespace

STABLE_TORCH_LIBRARY_IMPL(mipgpu, CPU, m) { register_pdhg<OnCpu>(m); }

}  // namespace mipgpu::ops
