// The kernels that have a thread per position and slot. Neighbouring threads have neighbouring
// slots.
#include "cuda/launch.cuh"
#include "cuda/pdhg/chunk.h"

namespace mipgpu::cuda {
namespace {

using namespace pdhg;

template <class T>
__device__ __forceinline__ T& at(void* array, int64_t k) {
  return static_cast<T*>(array)[k];
}

// Calls visit(position, slot, place in an array).
template <class Visit>
__device__ __forceinline__ void for_each_entry(const PdhgChunk& chunk, const PdhgSide& side,
                                               Visit visit) {
  const int shift = __popc(chunk.width - 1);
  for_each_index(int64_t{side.count} << shift, [&](int64_t k) {
    const int32_t p = static_cast<int32_t>(k >> shift), slot = k & (chunk.width - 1);
    visit(p, slot, int64_t{p} * chunk.stride + slot);
  });
}

template <class T, class Number>
__device__ __forceinline__ Column<T> converted(const Column<Number>& column) {
  return {static_cast<T>(column.cost), static_cast<T>(column.lower), static_cast<T>(column.upper)};
}

template <class T>
__device__ __forceinline__ Column<T> column_at(const PdhgSide& x, const PdhgLane& lane, int32_t p,
                                               int64_t k) {
  if (!x.is_shared) return at<Column<T>>(x.data, k);
  return p == lane.changed ? converted<T>(lane.column) : at<Column<T>>(x.data, p);
}

template <class T>
__device__ __forceinline__ Row<T> row_at(const PdhgSide& y, int32_t p, int64_t k) {
  return at<Row<T>>(y.data, y.is_shared ? p : k);
}

template <class T>
__global__ void step_x_kernel(PdhgChunk chunk, int32_t step, bool keeps) {
  const PdhgSide& x = chunk.x;
  for_each_entry(chunk, x, [&](int32_t p, int32_t slot, int64_t k) {
    const PdhgLane& lane = chunk.lanes[slot];
    const T share = halpern_share(static_cast<T>(lane.inner + step));
    const T before = halpern(at<T>(x.anchor, k), at<T>(x.moving, k), share);
    const T after = primal_step(before, at<T>(x.product, k), column_at<T>(x, lane, p, k),
                                static_cast<T>(lane.tau));
    at<T>(x.moving, k) = reflect(before, after);
    if (keeps) at<T>(x.result, k) = after, at<T>(x.step, k) = after - before;
  });
}

template <class T>
__global__ void step_y_kernel(PdhgChunk chunk, int32_t step, bool keeps) {
  const PdhgSide& y = chunk.y;
  for_each_entry(chunk, y, [&](int32_t p, int32_t slot, int64_t k) {
    const PdhgLane& lane = chunk.lanes[slot];
    const T share = halpern_share(static_cast<T>(lane.inner + step + 1));
    const T before = at<T>(y.moving, k);
    const T after =
        dual_step(before, at<T>(y.product, k), row_at<T>(y, p, k), static_cast<T>(lane.sigma));
    at<T>(y.moving, k) = halpern(at<T>(y.anchor, k), reflect(before, after), share);
    if (keeps) at<T>(y.result, k) = after, at<T>(y.step, k) = after - before;
  });
}

template <class T>
__device__ __forceinline__ Stepped<double> stepped_at(const PdhgSide& side, int64_t k) {
  return {at<T>(side.result, k), at<T>(side.step, k), at<T>(side.anchor, k),
          at<T>(side.new_product, k), at<T>(side.product, k)};
}

// Every sum of a check in one pass. Stripe s of a slot has the positions s, s + stripes, ...
template <class T>
__global__ void sum_kernel(PdhgChunk chunk, const double* row_scale, const double* column_scale) {
  const int32_t stripes = chunk.stripes(), threads = stripes * chunk.width;
  for_each_index(threads, [&](int64_t thread) {
    const int32_t stripe = thread / chunk.width, slot = thread % chunk.width;
    Sums<double> sums;
    for (int32_t p = stripe; p < chunk.x.count; p += stripes) {
      const int64_t k = int64_t{p} * chunk.stride + slot;
      add_check(sums, converted<double>(column_at<T>(chunk.x, chunk.lanes[slot], p, k)),
                stepped_at<T>(chunk.x, k), 1 / column_scale[p]);
    }
    for (int32_t p = stripe; p < chunk.y.count; p += stripes) {
      const int64_t k = int64_t{p} * chunk.stride + slot;
      const Row<T> row = row_at<T>(chunk.y, p, k);
      add_check(sums, Row<double>{row.lower, row.upper}, stepped_at<T>(chunk.y, k),
                1 / row_scale[p]);
    }
#pragma unroll
    for (int sum = 0; sum < kSums; ++sum) chunk.partial_sums[sum * threads + thread] = sums[sum];
  });
}

template <class T>
__global__ void restart_kernel(PdhgChunk chunk, PdhgSide side) {
  for_each_entry(chunk, side, [&](int32_t, int32_t slot, int64_t k) {
    if (!chunk.lanes[slot].restarts) return;
    at<T>(side.moving, k) = at<T>(side.anchor, k) = at<T>(side.result, k);
  });
}

template <class T>
__global__ void shared_data_kernel(Pass pass, PdhgChunk chunk) {
  ScaledLp common(pass, 0);
  common.lp.change = {};
  for_each_index(chunk.x.is_shared ? chunk.x.count : 0,
                 [&](int64_t p) { at<Column<T>>(chunk.x.data, p) = common.column<T>(p); });
  for_each_index(chunk.y.is_shared ? chunk.y.count : 0,
                 [&](int64_t p) { at<Row<T>>(chunk.y.data, p) = common.row<T>(p); });
}

// Calls visit(move, position) for the positions of both sides together, the columns first.
template <class Visit>
__device__ __forceinline__ void for_each_moved(const PdhgChunk& chunk, const SlotMove* moves,
                                               int32_t count, Visit visit) {
  for_each_index((int64_t{chunk.x.count} + chunk.y.count) * count,
                 [&](int64_t k) { visit(moves[k % count], static_cast<int32_t>(k / count)); });
}

template <class T>
__global__ void load_kernel(Pass pass, PdhgChunk chunk, const SlotMove* moves, int32_t count) {
  const PdhgSide &x = chunk.x, &y = chunk.y;
  for_each_moved(chunk, moves, count, [&](const SlotMove& move, int32_t p) {
    if (!chunk.members[move.to].is_active()) return;
    const ScaledLp scaled(pass, move.from);
    if (p < x.count) {
      const int64_t k = int64_t{p} * chunk.stride + move.to;
      at<T>(x.moving, k) = at<T>(x.anchor, k) = static_cast<T>(scaled.x(p));
      if (!x.is_shared) at<Column<T>>(x.data, k) = scaled.column<T>(p);
      if (pass.plan.columns.order[p] != scaled.lp.change.column) return;
      chunk.lanes[move.to].changed = p;
      chunk.lanes[move.to].column = scaled.column<double>(p);
    } else {
      p -= x.count;
      const int64_t k = int64_t{p} * chunk.stride + move.to;
      at<T>(y.moving, k) = at<T>(y.anchor, k) = static_cast<T>(scaled.y(p));
      if (!y.is_shared) at<Row<T>>(y.data, k) = scaled.row<T>(p);
    }
  });
}

template <class T, class Data>
__device__ __forceinline__ void move_entry(const PdhgSide& side, int64_t row,
                                           const SlotMove& move) {
  const int64_t from = row + move.from, to = row + move.to;
  at<T>(side.moving, to) = at<T>(side.moving, from);
  at<T>(side.anchor, to) = at<T>(side.anchor, from);
  if (!side.is_shared) at<Data>(side.data, to) = at<Data>(side.data, from);
}

template <class T>
__global__ void move_kernel(PdhgChunk chunk, const SlotMove* moves, int32_t count) {
  for_each_moved(chunk, moves, count, [&](const SlotMove& move, int64_t p) {
    if (p < chunk.x.count) {
      move_entry<T, Column<T>>(chunk.x, p * chunk.stride, move);
    } else {
      move_entry<T, Row<T>>(chunk.y, (p - chunk.x.count) * chunk.stride, move);
    }
  });
  for_each_index(count, [&](int64_t k) {
    chunk.members[moves[k].to] = chunk.members[moves[k].from];
    chunk.lanes[moves[k].to] = chunk.lanes[moves[k].from];
  });
}

__global__ void narrow_kernel(const double* values, float* narrowed, int64_t count) {
  for_each_index(count, [&](int64_t k) { narrowed[k] = static_cast<float>(values[k]); });
}

#define MIPGPU_FOR_PASS(kernel) (pass.stage == Stage::kFloat32 ? kernel<float> : kernel<double>)

Grid grid_of(const PdhgChunk& chunk, const PdhgSide& side) {
  return grid_for(int64_t{side.count} * chunk.width);
}

Grid grid_of_both(const PdhgChunk& chunk, int32_t slots) {
  return grid_for((int64_t{1} + chunk.x.count + chunk.y.count) * slots);
}

}  // namespace

void narrow_to_float(const Stream& stream, const double* values, float* narrowed, int64_t count) {
  launch(stream, grid_for(count), narrow_kernel, values, narrowed, count);
}

void load_shared_data(const Stream& stream, const Pass& pass, const PdhgChunk& chunk) {
  launch(stream, grid_of_both(chunk, 1), MIPGPU_FOR_PASS(shared_data_kernel), pass, chunk);
}

void load_slots(const Stream& stream, const Pass& pass, const PdhgChunk& chunk,
                const SlotMove* moves, int32_t count) {
  launch(stream, grid_of_both(chunk, count), MIPGPU_FOR_PASS(load_kernel), pass, chunk, moves,
         count);
}

void move_slots(const Stream& stream, const Pass& pass, const PdhgChunk& chunk,
                const SlotMove* moves, int32_t count) {
  launch(stream, grid_of_both(chunk, count), MIPGPU_FOR_PASS(move_kernel), chunk, moves, count);
}

void step_x(const Stream& stream, const Pass& pass, const PdhgChunk& chunk, int32_t step,
            bool keeps) {
  launch(stream, grid_of(chunk, chunk.x), MIPGPU_FOR_PASS(step_x_kernel), chunk, step, keeps);
}

void step_y(const Stream& stream, const Pass& pass, const PdhgChunk& chunk, int32_t step,
            bool keeps) {
  launch(stream, grid_of(chunk, chunk.y), MIPGPU_FOR_PASS(step_y_kernel), chunk, step, keeps);
}

void sum_stripes(const Stream& stream, const Pass& pass, const PdhgChunk& chunk) {
  launch(stream, grid_for(chunk.stripes() * chunk.width), MIPGPU_FOR_PASS(sum_kernel), chunk,
         pass.plan.rows.scale, pass.plan.columns.scale);
}

void restart_slots(const Stream& stream, const Pass& pass, const PdhgChunk& chunk) {
  for (const PdhgSide& side : {chunk.x, chunk.y}) {
    launch(stream, grid_of(chunk, side), MIPGPU_FOR_PASS(restart_kernel), chunk, side);
  }
}

}  // namespace mipgpu::cuda
