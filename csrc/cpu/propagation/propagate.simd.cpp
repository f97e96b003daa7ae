#include "cpu/propagation/propagate.h"

#include "cpu/propagation/single.h"
#include "cpu/propagation/tile.h"

namespace mipgpu::cpu::MIPGPU_LEVEL {

template <class T>
void set_reference(const PropagationPlan& plan, const T* lb, const T* ub, const Threads& threads) {
  Buffer<double> bounds(2 * (plan.cols + 1), 0.0);
  for (int32_t j = 0; j < plan.cols; ++j) {
    double lower = lb ? with_infinities<double>(lb[j]) : -kInf;
    double negated_upper = ub ? with_infinities<double>(-ub[j]) : -kInf;
    // Any box will do as a reference, so a faulty one is left for a call to report.
    if (!(lower + negated_upper <= 0)) lower = negated_upper = -kInf;
    bounds[2 * j] = plan.reference[0][j] = lower;
    bounds[2 * j + 1] = plan.reference[1][j] = negated_upper;
  }
  for (double* side : plan.reference) std::fill_n(side + plan.cols, kPlanPadding, 0.0);
  measure_rows(plan, bounds.data(), plan.headroom, threads);
}

// The two paths sum in different orders, so the choice must not depend on the number of threads.
constexpr int64_t kSmallestTiledBatch = 4;

template <class T>
void propagate(const PropagationPlan& plan, const PropagationBatch<T>& batch,
               const PropagationOptions& options, const Threads& threads, Stop& stop) {
  if (batch.size < kSmallestTiledBatch) {
    SinglePropagator<T> propagator(plan, batch, options, stop);
    for (int64_t member = 0; member < batch.size; ++member) propagator.run(member, threads);
    return;
  }
  if (options.order == Order::kParallel) {
    return share_tasks(threads, stop, batch.size, [&](TaskQueue& members) {
      SinglePropagator<T> propagator(plan, batch, options, stop);
      for (int64_t member; members.take(member);) propagator.run(member, Threads());
    });
  }
  share_tasks(threads, stop, ceil_div<int64_t>(batch.size, kLanes), [&](TaskQueue& tiles) {
    TilePropagator<T> propagator(plan, batch, options, stop);
    for (int64_t tile; tiles.take(tile);) round_down([&] { propagator.run(tile * kLanes); });
  });
}

std::vector<double> time_rounds(const PropagationPlan& plan, const PropagationBatch<double>& batch,
                                const PropagationOptions& options, const Threads& threads,
                                Stop& stop) {
  std::vector<double> round_ends;
  const double start = stop.seconds();
  SinglePropagator<double>(plan, batch, options, stop).run(0, threads, &round_ends);
  for (double& seconds : round_ends) seconds -= start;
  return round_ends;
}

template void set_reference(const PropagationPlan&, const float*, const float*, const Threads&);
template void set_reference(const PropagationPlan&, const double*, const double*, const Threads&);
template void propagate(const PropagationPlan&, const PropagationBatch<float>&,
                        const PropagationOptions&, const Threads&, Stop&);
template void propagate(const PropagationPlan&, const PropagationBatch<double>&,
                        const PropagationOptions&, const Threads&, Stop&);

}  // namespace mipgpu::cpu::MIPGPU_LEVEL
