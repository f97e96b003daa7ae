#include "ops/pdhg.h"

#include "cuda/pdhg/solve.h"
#include "ops/cuda/torch_context.h"

namespace mipgpu::ops {
namespace {

class OnCuda {
 public:
  explicit OnCuda(const Tensor& values) : context_(values) {}

  // The plan is made on the host and copied whole.
  Plan prepare(const RawCsr& matrix, const pdhg::Emphasis& emphasis, const Tensor& values,
               Stop& stop) {
    const auto on_host = [&](const double* weights, int64_t count) {
      return weights ? context_.download(weights, count) : std::vector<double>(count, 1.0);
    };
    const auto rows = on_host(emphasis.rows, matrix.rows),
               cols = on_host(emphasis.columns, matrix.cols);
    std::vector<char> block(pdhg_plan_bytes(matrix));
    pdhg::fill_plan(context_.download_canonical(matrix), {rows.data(), cols.data()},
                    view_pdhg_plan(matrix, block.data()), stop);
    const Plan plan = allocate_pdhg_plan(matrix, values);
    context_.upload(data_of<char>(plan[0]), block.data(), block.size());
    return plan;
  }

  void zero(int32_t* flags, int64_t count) { context_.zero(flags, count); }

  void solve(const pdhg::Plan& plan, const pdhg::Batch& batch, const pdhg::Options& options,
             Stop& stop) {
    cuda::solve_pdhg(context_, plan, batch, options, stop);
  }

 private:
  TorchContext context_;
};

}  // namespace

STABLE_TORCH_LIBRARY_IMPL(mipgpu, CUDA, m) { register_pdhg<OnCuda>(m); }

}  // namespace mipgpu::ops
