// One iteration of the dual or the primal simplex method, with no word from or to the host.
#include "cuda/simplex/choices.cuh"

namespace mipgpu::cuda {
namespace {

// A thread of the update keeps its element of the snapshot for this many rows.
constexpr int kRowsPerThread = 16;

__global__ void price(SimplexView view, const double* y, double* products) {
  if (has_paused(view)) return;
  for_each_column_product(view, y, [&](int64_t v, double product) {
    products[v] = (view.place[v] & kMovable) && abs_of(product) > kNegligible ? product : 0;
  });
}

__global__ void mark_flips(SimplexView view) {
  if (has_paused(view)) return;
  for_each_index(view.variables(), [&](int64_t v) {
    const bool flips = is_within(breakpoint_of<Algorithm::kDual>(view, v), view.control->passed);
    const double width = view.upper[v] - view.lower[v];
    view.flips[v] = !flips ? 0 : view.place[v] == kAtLower ? width : -width;
  });
}

__global__ void add_flipped_columns(SimplexView view) {
  if (has_paused(view)) return;
  if (view.control->passed == -kInf) {
    return for_each_index(view.m, [&](int64_t i) { view.third_operand()[i] = 0; });
  }
  for_each_row_product(
      view, [&](int64_t v) { return view.flips[v]; },
      [&](int64_t i, double sum) { view.third_operand()[i] = sum; });
}

// How far B times the pivot column is from the entering column.
__global__ void measure_drift(SimplexView view) {
  if (has_paused(view)) return;
  const auto alpha = [&](int64_t v) {
    const int32_t position = view.position_of[v];
    return position < 0 ? 0.0 : view.pivot_column()[position];
  };
  for_each_row_product(view, alpha, [&](int64_t i, double sum) {
    raise_to_size(&view.control->residual, sum - view.entering_column()[i]);
  });
}

// One thread accepts the pivot, and works out the step lengths.
template <Algorithm kAlgorithm>
__global__ void take_step(SimplexView view) {
  if (has_paused(view)) return;
  SimplexControl& control = *view.control;
  const int32_t entering = control.entering, leaving = control.leaving;
  const double direction = -copysign(1.0, control.infeasibility);
  if (leaving < 0) {
    control.primal_step = direction * (view.upper[entering] - view.lower[entering]);
    ++control.iterations;
    return;
  }
  if (has_drifted(control.pivot, control.residual, sqrt(control.row_weight), control.pivots == 0)) {
    control.pause = Pause::kDrifted;
    return;
  }
  double& bound = control.leaves_at_upper ? view.upper[leaving] : view.lower[leaving];
  if (kAlgorithm == Algorithm::kDual) {
    const double after_flips = view.x[leaving] - view.third_result()[control.position];
    control.primal_step = (after_flips - bound) / control.pivot;
    control.dual_step = dual_step_of(view.reduced_cost[entering], view.cost[entering],
                                     control.pivot, control.infeasibility);
  } else {
    control.primal_step = primal_step_of(view.x[leaving], bound, control.pivot, direction);
    control.dual_step = view.reduced_cost[entering] / control.pivot;
  }
  ++control.iterations, ++control.pivots;
}

__device__ __forceinline__ void rest_at(const SimplexView& view, int64_t v, bool at_upper) {
  view.x[v] = at_upper ? view.upper[v] : view.lower[v];
  view.place[v] = place_at(at_upper, view.lower[v], view.upper[v]);
}

// The fused update of x, the reduced costs, the weights and the basis. A variable has one thread.
template <Algorithm kAlgorithm>
__global__ void update_variables(SimplexView view) {
  if (has_paused(view)) return;
  constexpr bool kDual = kAlgorithm == Algorithm::kDual;
  const SimplexControl& control = *view.control;
  for_each_index(view.variables(), [&](int64_t v) {
    const int32_t position = view.position_of[v];
    const double pivot = control.pivot;
    double weight = view.weights[v];
    if (v == control.leaving) {
      rest_at(view, v, control.leaves_at_upper);
      view.reduced_cost[v] = -control.dual_step;
      view.position_of[v] = -1;
      weight = max_of(control.edge_weight / (pivot * pivot), kLeastWeight);
    } else if (position >= 0) {
      const double alpha = view.pivot_column()[position];
      view.x[v] -= control.primal_step * alpha + (kDual ? view.third_result()[position] : 0);
      if (kDual) {
        weight = updated_weight(weight, alpha / pivot, view.row_products()[position],
                                control.row_weight, v < view.n ? kLeastWeight : 1.0);
      }
    } else if (control.leaving < 0) {
      if (v == control.entering) rest_at(view, v, control.primal_step > 0);
    } else if (v == control.entering) {
      view.x[v] += control.primal_step;
      view.reduced_cost[v] = 0;
      view.place[v] = kBasic;
      view.position_of[v] = control.position;
      view.basic[control.position] = v;
      weight = max_of(control.row_weight / (pivot * pivot), kLeastWeight);
    } else {
      view.reduced_cost[v] -= control.dual_step * view.pivot_row[v];
      if (kDual && view.flips[v] != 0) rest_at(view, v, view.flips[v] > 0);
      if (!kDual && view.steepest_edge) {
        const double ratio = view.pivot_row[v] / pivot;
        weight =
            updated_weight(weight, ratio, view.edge_products[v], control.edge_weight,
                           least_edge_weight(view.in_reference[v], control.entering_counts, ratio));
      }
    }
    if (view.steepest_edge) view.weights[v] = weight;
  });
}

// Sherman-Morrison: the pivot row becomes the snapshot over the pivot, and each other row loses its
// entry of the pivot column times that. Zeros of either are skipped.
__global__ void update_inverse(SimplexView view) {
  const SimplexControl& control = *view.control;
  if (has_paused(view) || control.leaving < 0) return;
  const int64_t first = int64_t{blockIdx.y} * kRowsPerThread;
  const int64_t end = min_of<int64_t>(first + kRowsPerThread, view.m), position = control.position;
  for_each_index(view.m, [&](int64_t i) {
    const double normalised = view.snapshot()[i] / control.pivot;
    if (normalised == 0) return;
    for (int64_t p = first; p < end; ++p) {
      const double alpha = view.pivot_column()[p];
      if (p == position) {
        view.inverse[p * view.m + i] = normalised;
      } else if (alpha != 0) {
        view.inverse[p * view.m + i] -= alpha * normalised;
      }
    }
  });
}

template <Algorithm kAlgorithm>
void queue(const Stream& stream, const Dense& dense, const SimplexView& view) {
  const Grid variables = grid_for(view.variables()), priced = grid_for_variables(view);
  const int parts = std::min<int>(variables.blocks.x, kMostParts);
  const Grid first_stage{static_cast<unsigned>(parts), variables.threads};
  const Grid second_stage{1, grid_for(std::max(view.m, parts)).threads};
  const auto harris = [&](void (*choose)(SimplexView, int)) {
    launch(stream, first_stage, harris_first_pass<kAlgorithm>, view);
    launch(stream, first_stage, harris_second_pass<kAlgorithm>, view);
    launch(stream, second_stage, choose, view, parts);
  };

  launch(stream, first_stage, score_variables<kAlgorithm>, view);
  launch(stream, second_stage, choose_by_score<kAlgorithm>, view, parts);
  if (kAlgorithm == Algorithm::kDual) {
    launch(stream, priced, price, view, view.snapshot(), view.pivot_row);
    harris(choose_entering);
    launch(stream, variables, mark_flips, view);
    launch(stream, grid_for_rows(view), add_flipped_columns, view);
    dense.multiply(stream, view.inverse, view.operands, 3, view.results);
  } else {
    dense.multiply(stream, view.inverse, view.entering_column(), 1, view.pivot_column());
    harris(choose_leaving);
    launch(stream, priced, price, view, view.snapshot(), view.pivot_row);
    if (view.steepest_edge) {
      dense.multiply_transposed(stream, view.inverse, view.third_operand(), view.third_result());
      launch(stream, priced, price, view, view.third_result(), view.edge_products);
    }
  }
  launch(stream, grid_for_rows(view), measure_drift, view);
  launch(stream, Grid{1, 1}, take_step<kAlgorithm>, view);
  launch(stream, variables, update_variables<kAlgorithm>, view);
  Grid tiles = grid_for(view.m);
  tiles.blocks.y = ceil_div(view.m, kRowsPerThread);
  launch(stream, tiles, update_inverse, view);
}

}  // namespace

void queue_iteration(const Stream& stream, const Dense& dense, const SimplexView& view,
                     Algorithm algorithm) {
  if (algorithm == Algorithm::kDual) return queue<Algorithm::kDual>(stream, dense, view);
  queue<Algorithm::kPrimal>(stream, dense, view);
}

}  // namespace mipgpu::cuda
