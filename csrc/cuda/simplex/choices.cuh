// Pricing and the ratio tests: each a reduction in two stages, first by many blocks and then by
// one.
#pragma once

#include "cuda/simplex/products.cuh"

namespace mipgpu::cuda {
namespace {

using namespace simplex;

// The long step of the dual is cut short after this many groups of breakpoints.
constexpr int kMostGroups = 128;

struct Better {
  __device__ Choice operator()(Choice a, Choice b) const {
    const bool first = a.value > b.value || (a.value == b.value && a.index < b.index);
    return {first ? a.value : b.value, a.sum + b.sum, first ? a.index : b.index};
  }
};

__device__ __forceinline__ Choice no_choice() { return {0, 0, -1}; }

__device__ __forceinline__ bool has_paused(const SimplexView& view) {
  return view.control->pause != Pause::kRunning;
}

__device__ __forceinline__ Choice best_of_parts(const SimplexView& view, int parts) {
  Choice best = no_choice();
  for (int part = threadIdx.x; part < parts; part += blockDim.x)
    best = Better()(best, view.choices[part]);
  return block_reduce(best, Better());
}

__device__ __forceinline__ double least_of_parts(const SimplexView& view, int parts) {
  double least = kInf;
  for (int part = 0; part < parts; ++part) least = min_of(view.limits[part], least);
  return least;
}

// Copies the pivot row of the inverse, so that the update never reads what it writes. Gives its
// squared norm.
__device__ __forceinline__ double take_snapshot(const SimplexView& view, int64_t position) {
  double sum = 0;
  for_each_index(view.m, [&](int64_t i) {
    const double entry = view.inverse[position * view.m + i];
    view.snapshot()[i] = entry;
    sum += entry * entry;
  });
  return block_reduce(sum, Sum());
}

template <Algorithm kAlgorithm>
__device__ __forceinline__ double infeasibility_of(const SimplexView& view, int64_t v) {
  if (kAlgorithm == Algorithm::kDual) return excess(view.x[v], view.lower[v], view.upper[v]);
  const double reduced_cost = view.reduced_cost[v];
  return copysign(attraction(view.place[v], reduced_cost), reduced_cost);
}

template <Algorithm kAlgorithm>
__global__ void score_variables(SimplexView view) {
  if (has_paused(view)) return;
  const Tolerances tolerances = view.control->tolerances;
  const double tolerance = kAlgorithm == Algorithm::kDual ? tolerances.primal : tolerances.dual;
  Choice best = no_choice();
  for_each_index(view.variables(), [&](int64_t v) {
    const double score =
        pricing_score(infeasibility_of<kAlgorithm>(view, v), view.weights[v], tolerance);
    if (score > best.value) best = {score, 0, v};
  });
  best = block_reduce(best, Better());
  if (threadIdx.x == 0) view.choices[blockIdx.x] = best;
}

template <Algorithm kAlgorithm>
__global__ void choose_by_score(SimplexView view, int parts) {
  if (has_paused(view)) return;
  SimplexControl& control = *view.control;
  const int32_t chosen = best_of_parts(view, parts).index;
  if (chosen < 0) {
    if (threadIdx.x == 0) control.pause = Pause::kDone;
    return;
  }
  double row_weight = 0;
  if (kAlgorithm == Algorithm::kDual) {
    row_weight = take_snapshot(view, view.position_of[chosen]);
  } else {
    write_column(view, chosen, view.entering_column());
  }
  if (threadIdx.x != 0) return;
  control.chosen = chosen;
  control.infeasibility = infeasibility_of<kAlgorithm>(view, chosen);
  control.row_weight = row_weight;
  control.residual = 0;
}

template <Algorithm kAlgorithm>
__device__ __forceinline__ Breakpoint breakpoint_of(const SimplexView& view, int64_t v) {
  const SimplexControl& control = *view.control;
  const double sign = copysign(1.0, control.infeasibility), least_pivot = control.tolerances.pivot;
  if (kAlgorithm == Algorithm::kDual) {
    return dual_breakpoint(freedom_of(view.place[v]), view.reduced_cost[v],
                           sign * view.pivot_row[v], least_pivot);
  }
  const int32_t position = view.position_of[v];
  const double alpha = position < 0 ? 0 : -sign * view.pivot_column()[position];
  return primal_breakpoint(view.x[v], view.lower[v], view.upper[v], alpha, least_pivot);
}

// Harris's two passes, over this block's share of the breakpoints beyond `passed`.
template <Algorithm kAlgorithm>
__device__ __forceinline__ double least_limit(const SimplexView& view, double passed) {
  const Tolerances tolerances = view.control->tolerances;
  const double tolerance = kAlgorithm == Algorithm::kDual ? tolerances.dual : tolerances.primal;
  double least = kInf;
  for_each_index(view.variables(), [&](int64_t v) {
    const Breakpoint point = breakpoint_of<kAlgorithm>(view, v);
    if (!is_within(point, passed)) least = min_of(harris_limit(point, tolerance), least);
  });
  return block_reduce(least, Min());
}

template <Algorithm kAlgorithm>
__device__ __forceinline__ Choice greatest_pivot(const SimplexView& view, double passed,
                                                 double limit) {
  Choice best = no_choice();
  for_each_index(limit < kInf ? view.variables() : 0, [&](int64_t v) {
    const Breakpoint point = breakpoint_of<kAlgorithm>(view, v);
    if (is_within(point, passed) || !is_within(point, limit)) return;
    best = Better()(best, {point.rate, flip_relief(point, view.lower[v], view.upper[v]), v});
  });
  return block_reduce(best, Better());
}

template <Algorithm kAlgorithm>
__global__ void harris_first_pass(SimplexView view) {
  if (has_paused(view)) return;
  const double least = least_limit<kAlgorithm>(view, -kInf);
  if (threadIdx.x == 0) view.limits[blockIdx.x] = least;
}

template <Algorithm kAlgorithm>
__global__ void harris_second_pass(SimplexView view) {
  if (has_paused(view)) return;
  const Choice best = greatest_pivot<kAlgorithm>(view, -kInf, least_of_parts(view, gridDim.x));
  if (threadIdx.x == 0) view.choices[blockIdx.x] = best;
}

// Takes the blocks' first group of breakpoints, and goes on to later ones while flipping pays.
__global__ void choose_entering(SimplexView view, int parts) {
  if (has_paused(view)) return;
  SimplexControl& control = *view.control;
  Choice best = best_of_parts(view, parts);
  if (best.index < 0) {
    if (threadIdx.x == 0) control.pause = Pause::kBlocked;
    return;
  }
  double left = relief_wanted(control.infeasibility) - best.sum, greatest = best.value;
  double passed = -kInf, reached = least_of_parts(view, parts);
  for (int groups = 1; left > 0 && groups < kMostGroups; ++groups) {
    const double limit = least_limit<Algorithm::kDual>(view, reached);
    const Choice group = greatest_pivot<Algorithm::kDual>(view, reached, limit);
    if (group.index < 0) break;
    greatest = max_of(greatest, group.value);
    if (is_sound_pivot(group.value, greatest)) best = group, passed = reached;
    left -= group.sum;
    reached = limit;
  }
  write_column(view, best.index, view.entering_column());
  if (threadIdx.x != 0) return;
  control.entering = best.index;
  control.leaving = control.chosen;
  control.position = view.position_of[control.chosen];
  control.pivot = view.pivot_row[best.index];
  control.leaves_at_upper = control.infeasibility > 0;
  control.passed = passed;
}

// Also measures the entering edge in the reference variables, for the steepest-edge update.
__global__ void choose_leaving(SimplexView view, int parts) {
  if (has_paused(view)) return;
  SimplexControl& control = *view.control;
  const int32_t leaving = best_of_parts(view, parts).index, entering = control.chosen;
  const double width = view.upper[entering] - view.lower[entering];
  const bool flips = width <= least_of_parts(view, parts) && width < kInf;
  if (flips || leaving < 0) {
    if (threadIdx.x != 0) return;
    control.entering = entering, control.leaving = -1;
    if (!flips) control.pause = Pause::kBlocked;
    return;
  }
  const int32_t position = view.position_of[leaving];
  const double row_weight = take_snapshot(view, position);
  double edge_weight = 0;
  for_each_index(view.m, [&](int64_t p) {
    const double counted = view.in_reference[view.basic[p]] * view.pivot_column()[p];
    view.third_operand()[p] = counted;
    edge_weight += counted * counted;
  });
  edge_weight = block_reduce(edge_weight, Sum());
  if (threadIdx.x != 0) return;
  control.entering = entering, control.leaving = leaving, control.position = position;
  control.pivot = view.pivot_column()[position];
  control.leaves_at_upper = control.infeasibility * control.pivot > 0;
  control.row_weight = row_weight;
  control.entering_counts = view.in_reference[entering];
  control.edge_weight = edge_weight + control.entering_counts;
}

}  // namespace
}  // namespace mipgpu::cuda
