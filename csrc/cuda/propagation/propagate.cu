// The three loops that drive the rounds, over the one round of rows.cuh and columns.cuh.
#include <cooperative_groups.h>

#include <array>

#include "cuda/graph.h"
#include "cuda/propagation/columns.cuh"
#include "cuda/propagation/propagate.h"
#include "cuda/propagation/rows.cuh"
#include "cuda/propagation/transfer.cuh"

namespace mipgpu::cuda {
namespace {

// Below this, most of a tile's lanes would be idle.
constexpr int64_t kSmallestTiledBatch = 16;
// Allows 80 registers. Left to itself, ptxas spills a few to get down to 64.
constexpr int kResidentBlocks = 3;
constexpr int kTileBits = 5;
static_assert(1 << kTileBits == kWarpSize);

template <class V>
__global__ void begin(PropagationView<V> view, int64_t nanoseconds) {
  *view.control = {0, false, 0, device_nanoseconds() + nanoseconds, 0};
  decide_on_next_round(view);
}

// A WHILE node runs its body once even if there is to be no round, so its kernels ask.
template <bool kTiled, class V>
__global__ void __launch_bounds__(kRowBlockThreads, kResidentBlocks)
    row_pass(PropagationView<V> view) {
  if (view.control->running) propose_bounds<kTiled>(view, view.control->rounds + 1);
}

template <class V>
__global__ void column_pass(PropagationView<V> view) {
  if (view.control->running) accept_proposals(view, view.control->rounds + 1);
}

template <class V>
__global__ void advance(PropagationView<V> view) {
  end_round(view);
}

template <class V>
__global__ void advance_graph(PropagationView<V> view, cudaGraphConditionalHandle loop) {
  if (view.control->running) end_round(view);
  cudaGraphSetConditional(loop, view.control->running);
}

template <bool kTiled, class V>
__global__ void __launch_bounds__(kRowBlockThreads, kResidentBlocks)
    megakernel(PropagationView<V> view) {
  const auto grid = cooperative_groups::this_grid();
  while (view.control->running) {
    const int32_t round = view.control->rounds + 1;
    propose_bounds<kTiled>(view, round);
    grid.sync();
    accept_proposals(view, round);
    grid.sync();
    if (blockIdx.x == 0 && threadIdx.x == 0) end_round(view);
    grid.sync();
  }
}

template <class V>
int64_t row_blocks_of(const PropagationView<V>& view) {
  return view.tiling.tiles() * view.plan.num_blocks;
}

template <class V>
void queue_passes(const Stream& stream, const PropagationView<V>& view) {
  const auto blocks = static_cast<unsigned>(std::min(row_blocks_of(view), kMostBlocks));
  launch(stream, {blocks, kRowBlockThreads},
         view.tiling.lane_bits ? row_pass<true, V> : row_pass<false, V>, view);
  launch(stream, grid_for(view.tiling.size(view.plan.cols)), column_pass<V>, view);
}

[[noreturn]] void reject_nan(const NanPlace& place, int64_t members) {
  const char* name = std::array{"lb", "ub", "lhs", "rhs"}[place.vector];
  if (members == 1) reject(name, " contains NaN at index ", place.index);
  reject(name, " contains NaN at index ", place.index, " of batch member ", place.member);
}

template <class V>
void loop_on_host(const Stream& stream, const PropagationView<V>& view, Stop& stop) {
  Control control = stream.read(view.control);
  if (control.first_nan) reject_nan(NanPlace::of(control.first_nan), view.tiling.members);
  while (control.running && !stop.requested()) {
    queue_passes(stream, view);
    launch(stream, {1, 1}, advance<V>, view);
    control = stream.read(view.control);
  }
}

template <class V>
void loop_in_graph(const Stream& stream, const PropagationView<V>& view) {
  Graph::loop([&](const Stream& body, cudaGraphConditionalHandle loop) {
    queue_passes(body, view);
    launch(body, {1, 1}, advance_graph<V>, view, loop);
  }).launch(stream);
}

template <class V>
void loop_in_megakernel(const Stream& stream, const PropagationView<V>& view) {
  const auto kernel = view.tiling.lane_bits ? megakernel<true, V> : megakernel<false, V>;
  const int64_t for_columns = ceil_div<int64_t>(view.tiling.size(view.plan.cols), kRowBlockThreads);
  const int64_t wanted = std::max(row_blocks_of(view), for_columns);
  launch(stream, cooperative_grid(kernel, wanted, kRowBlockThreads), kernel, view);
}

template <class T, class V>
PropagationView<V> make_view(Context& context, const PropagationPlan<V>& plan,
                             const PropagationBatch<T>& batch, const PropagationOptions& options) {
  const Tiling tiling{batch.size, batch.size >= kSmallestTiledBatch ? kTileBits : 0};
  const bool sides_differ = batch.lhs.stride != 0 || batch.rhs.stride != 0;
  return {plan,
          tiling,
          Tolerances<V>::template of<T>(options),
          options.max_rounds,
          batch.integrality,
          sides_differ,
          context.allocate<Interval<V>>(sides_differ ? tiling.size(plan.rows) : plan.rows),
          context.allocate<Interval<V>>(tiling.size(plan.cols)),
          context.allocate<Interval<V>>(tiling.size(plan.cols)),
          context.allocate<Progress>(batch.size * plan.models),
          context.allocate<Control>(1)};
}

}  // namespace

template <class T, class V>
void propagate(Context& context, const PropagationPlan<V>& plan, const PropagationBatch<T>& batch,
               const PropagationOptions& options, double time_limit, Stop& stop) {
  const PropagationView<V> view = make_view(context, plan, batch, options);
  const int64_t outcomes = batch.size * plan.models;
  const double seconds_left = std::min(time_limit - stop.seconds(), 1e9);
  context.zero(view.progress, outcomes);
  launch(context, {1, 1}, begin<V>, view, static_cast<int64_t>(seconds_left * 1e9));
  launch(context, grid_for(transfer_size(view.tiling, std::max(plan.rows, plan.cols))),
         load_members<T, V>, view, batch);

  // In the caller's own capture, the megakernel is the one loop that can be recorded.
  const bool captured = context.is_capturing();
  require(!captured || options.loop == Loop::kAuto || options.loop == Loop::kCooperative,
          "while a CUDA graph is being captured, loop must be auto or cooperative");
  if (captured || options.loop == Loop::kCooperative) {
    loop_in_megakernel(context, view);
  } else if (options.loop == Loop::kGraph) {
    loop_in_graph(context, view);
  } else {
    loop_on_host(context, view, stop);
  }
  launch(context, grid_for(std::max(transfer_size(view.tiling, plan.cols), outcomes)),
         store_results<T, V>, view, batch);
}

#define INSTANTIATE(T, V)                                                                  \
  template void propagate(Context&, const PropagationPlan<V>&, const PropagationBatch<T>&, \
                          const PropagationOptions&, double, Stop&)
INSTANTIATE(double, double);
INSTANTIATE(float, float);
INSTANTIATE(float, double);

}  // namespace mipgpu::cuda
