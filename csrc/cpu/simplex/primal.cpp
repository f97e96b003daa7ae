// One iteration of the primal simplex method.
#include "cpu/simplex/engine.h"

namespace mipgpu::cpu {

using namespace simplex;

Pause SimplexEngine::primal_iteration(Iterate& iterate) {
  const int32_t entering = shortlist_.best(weights_.data());
  if (entering < 0) return Pause::kDone;
  double* x = iterate.x.data();
  double* reduced_cost = iterate.reduced_cost.data();
  const auto move = [&](double step) {
    for_each_entry(pivot_column_, [&](int32_t v, double alpha) { x[v] -= step * alpha; });
    x[entering] += step;
  };
  const auto rest_at = [&](int32_t v, bool at_upper) {
    x[v] = at_upper ? iterate.upper[v] : iterate.lower[v];
    iterate.place[v] = place_at(at_upper, iterate.lower[v], iterate.upper[v]);
    shortlist_.note(v, attraction(iterate.place[v], reduced_cost[v]));
  };

  const double direction = reduced_cost[entering] < 0 ? 1 : -1;
  const double residual = basis_.ftran(entering, pivot_column_);
  double limit;
  const int32_t position = choose_leaving(iterate, direction, limit);
  const double width = iterate.upper[entering] - iterate.lower[entering];
  if (width <= limit && width < kInf) {
    move(direction * width);
    rest_at(entering, direction > 0);
    return Pause::kRunning;
  }
  if (position < 0) {
    iterate.blocked = entering;
    return Pause::kBlocked;
  }

  const int32_t leaving = pivot_column_.index[position];
  const double pivot = pivot_column_.value[position];
  basis_.btran(leaving, inverse_row_);
  if (has_drifted(pivot, residual, std::sqrt(inverse_row_.squared_norm()), age_ == 0)) {
    return Pause::kDrifted;
  }
  basis_.price(inverse_row_, iterate.place.data(), pivot_row_);

  const bool to_upper = direction * pivot < 0;
  move(primal_step_of(x[leaving], to_upper ? iterate.upper[leaving] : iterate.lower[leaving], pivot,
                      direction));
  const double dual_step = reduced_cost[entering] / pivot;
  for_each_entry(pivot_row_, [&](int32_t v, double alpha) {
    reduced_cost[v] -= dual_step * alpha;
    shortlist_.note(v, attraction(iterate.place[v], reduced_cost[v]));
  });
  if (steepest_edge_) update_primal_weights(iterate, entering, leaving, pivot);
  reduced_cost[entering] = 0;
  reduced_cost[leaving] = -dual_step;
  iterate.place[entering] = kBasic;
  shortlist_.note(entering, 0);
  rest_at(leaving, to_upper);

  basis_.exchange(entering, leaving, pivot_column_, pivot, inverse_row_);
  ++age_;
  return Pause::kRunning;
}

// Harris's two passes. Gives a position in the pivot column, or -1.
int32_t SimplexEngine::choose_leaving(const Iterate& iterate, double direction,
                                      double& limit) const {
  const auto breakpoint = [&](int32_t k) {
    const int32_t v = pivot_column_.index[k];
    return primal_breakpoint(iterate.x[v], iterate.lower[v], iterate.upper[v],
                             direction * pivot_column_.value[k]);
  };
  double least = kInf;
  for (int32_t k = 0; k < pivot_column_.count; ++k) {
    const Breakpoint point = breakpoint(k);
    if (point.rate > iterate.tolerances.pivot) {
      least = min_of(harris_limit(point, iterate.tolerances.primal), least);
    }
  }
  limit = least;
  if (least == kInf) return -1;
  int32_t position = -1;
  double greatest = iterate.tolerances.pivot;
  for (int32_t k = 0; k < pivot_column_.count; ++k) {
    const Breakpoint point = breakpoint(k);
    if (is_within(point, least) && point.rate > greatest) greatest = point.rate, position = k;
  }
  return position;
}

// Projected steepest edge: an edge is measured in the variables that were nonbasic at the start,
// so that all weights start at 1 from any basis.
void SimplexEngine::update_primal_weights(const Iterate& iterate, int32_t entering, int32_t leaving,
                                          double pivot) {
  by_variable_.count = 0;
  for_each_entry(pivot_column_, [&](int32_t v, double alpha) {
    by_variable_.push_if(in_reference_[v], v, alpha);
  });
  const double edge_weight = in_reference_[entering] + by_variable_.squared_norm();
  basis_.btran(by_variable_, by_row_);
  basis_.price(by_row_, iterate.place.data(), by_variable_);
  products_.add(by_variable_);
  const double reciprocal = 1 / pivot;
  for_each_entry(pivot_row_, [&](int32_t v, double alpha) {
    const double ratio = alpha * reciprocal;
    weights_[v] =
        updated_weight(weights_[v], ratio, products_[v], edge_weight,
                       least_edge_weight(in_reference_[v], in_reference_[entering], ratio));
  });
  weights_[leaving] = max_of(edge_weight * reciprocal * reciprocal, kLeastWeight);
  for_each_entry(by_variable_, [&](int32_t v, double) { products_[v] = 0; });
}

}  // namespace mipgpu::cpu
