// One call from start to end: what it queues, and where it waits.
#include <array>

#include "cuda/pinned.h"
#include "cuda/propagation/loops.cuh"
#include "cuda/propagation/propagate.h"
#include "cuda/propagation/transfer.cuh"

namespace mipgpu::cuda {
namespace {

// Below this, most of a tile's lanes would be idle.
constexpr int64_t kSmallestTiledBatch = 16;
constexpr int kTileBits = 5;
static_assert(1 << kTileBits == kWarpSize);

// In the caller's own capture nothing may wait and no graph be launched, which leaves the
// megakernel.
Loop loop_to_use(const Stream& stream, Loop wanted) {
  if (!stream.is_capturing()) return wanted;
  require(wanted != Loop::kHost,
          "while a CUDA graph is being captured, loop must be auto, graph or cooperative");
  return Loop::kCooperative;
}

template <class V>
PropagationView<V> make_view(Context& context, const PropagationPlan<V>& plan,
                             const PropagationBatch<V>& batch, const PropagationOptions& options,
                             Loop loop) {
  const Tiling tiling{batch.size, batch.size >= kSmallestTiledBatch ? kTileBits : 0};
  const bool sides_differ = batch.lhs.stride != 0 || batch.rhs.stride != 0;
  return {plan,
          tiling,
          Tolerances<V>::template of<V>(options),
          options.max_rounds,
          batch.integrality,
          sides_differ,
          loop == Loop::kAuto || loop == Loop::kHost,
          context.allocate<Interval<V>>(sides_differ ? tiling.size(plan.rows) : plan.rows),
          context.allocate<Interval<V>>(tiling.size(plan.cols)),
          context.allocate<Interval<V>>(tiling.size(plan.cols)),
          Agenda::allocate(context, tiling.tiles(), plan.rows, plan.nnz),
          Agenda::allocate(context, tiling.tiles(), plan.cols, plan.nnz),
          context.allocate<Progress>(batch.size * plan.models),
          context.allocate<Control>(1),
          nullptr};
}

// All that comes before the first round. Points the view at the flags, if they are converted.
template <class V>
void queue_start(Context& context, PropagationView<V>& view, const PropagationModel<V>& model,
                 const PropagationBatch<V>& batch, double seconds_left) {
  const PropagationPlan<V>& plan = model.plan;
  Unchecked unchecked{model.plan_state == PlanState::kUnchecked, model.integrality, nullptr};
  if (model.integrality.data) {
    view.integrality = unchecked.integrality = context.allocate<uint8_t>(plan.cols);
  }
  launch(context, grid_for(std::max<int64_t>(batch.size * plan.models, 1)), begin<V>, view,
         static_cast<int64_t>(std::min(seconds_left, 1e9) * 1e9));
  Fault* fault = &view.control->fault;
  if (model.plan_state == PlanState::kEmpty) queue_planning(context, model.matrix, {}, plan, fault);
  if (unchecked.plan) {
    queue_fingerprint(context, model.matrix, plan, fault, &view.control->fingerprint);
  }
  launch(context, grid_for(transfer_size(view.tiling, std::max({plan.rows, plan.cols, 1}))),
         load_members<V>, view, batch, unchecked);
}

template <class V>
void queue_results(const Stream& stream, const PropagationView<V>& view,
                   const PropagationBatch<V>& batch) {
  const int64_t outcomes = batch.size * view.plan.models;
  launch(stream, grid_for(std::max(transfer_size(view.tiling, view.plan.cols), outcomes)),
         store_results<V>, view, batch);
}

void reject_bad_input(const Control& control, const RawCsr& matrix, int64_t members) {
  reject_if_found(control.fault, matrix);
  if (!control.first_nan) return;
  const NanPlace place = NanPlace::of(control.first_nan);
  const char* name = std::array{"lb", "ub", "lhs", "rhs"}[place.vector];
  if (members == 1) reject(name, " contains NaN at index ", place.index);
  reject(name, " contains NaN at index ", place.index, " of batch member ", place.member);
}

// What the host and the device tell each other while the host waits.
struct Mailbox {
  volatile int32_t stop_request;
  Control control;
};

// Queues all the rest before it waits, and so waits once.
template <class V>
Control finish_and_wait(const Stream& stream, PropagationView<V> view,
                        const PropagationBatch<V>& batch, Stop& stop) {
  const Pinned<Mailbox> mailbox;
  view.stop_request = &mailbox.on_device()->stop_request;
  loop_in_megakernel(stream, view);
  queue_results(stream, view, batch);
  stream.queue_download(&mailbox->control, view.control, 1);
  stream.poll([&] {
    if (stop.requested()) mailbox->stop_request = true;
  });
  return mailbox->control;
}

}  // namespace

template <class V>
void propagate(Context& context, const PropagationModel<V>& model, const PropagationBatch<V>& batch,
               const PropagationOptions& options, double time_limit, Stop& stop) {
  const Loop loop = loop_to_use(context, options.loop);
  PropagationView<V> view = make_view(context, model.plan, batch, options, loop);
  queue_start(context, view, model, batch, time_limit - stop.seconds());
  if (loop == Loop::kAuto) {
    return reject_bad_input(finish_and_wait(context, view, batch, stop), model.matrix, batch.size);
  }
  if (loop == Loop::kHost) {
    const Control control = context.read(view.control);
    reject_bad_input(control, model.matrix, batch.size);
    loop_on_host(context, view, control.running, stop);
  } else if (loop == Loop::kGraph) {
    loop_in_graph(context, view);
  } else {
    loop_in_megakernel(context, view);
  }
  queue_results(context, view, batch);
}

template void propagate(Context&, const PropagationModel<float>&, const PropagationBatch<float>&,
                        const PropagationOptions&, double, Stop&);
template void propagate(Context&, const PropagationModel<double>&, const PropagationBatch<double>&,
                        const PropagationOptions&, double, Stop&);

}  // namespace mipgpu::cuda
