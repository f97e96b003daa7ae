// One iteration of the dual simplex method.
#include "cpu/simplex/engine.h"

namespace mipgpu::cpu {

using namespace simplex;

namespace {

// A row whose pivot is this small beside its norm waits for a later turn, unless too many have.
constexpr double kPoorPivot = 1e-6;
constexpr int kMostPostponed = 8;

}  // namespace

Pause SimplexEngine::dual_iteration(Iterate& iterate) {
  int32_t leaving, entering;
  double row_weight, outside;
  for (int postponed = 0;; ++postponed) {
    leaving = best_score();
    if (leaving < 0) return Pause::kDone;
    outside = excess(iterate.x[leaving], iterate.lower[leaving], iterate.upper[leaving]);
    basis_.btran(leaving, inverse_row_);
    row_weight = inverse_row_.squared_norm();
    price(inverse_row_, iterate, pivot_row_);
    entering = ratio_test_.dual(view_of(iterate), pivot_row_, outside, by_variable_);
    if (entering < 0) {
      iterate.blocked = leaving;
      return Pause::kBlocked;
    }
    const bool is_poor = std::fabs(pivot_row_[entering]) < kPoorPivot * std::sqrt(row_weight);
    if (!is_poor || postponed == kMostPostponed) break;
    scores_[leaving] *= kPoorPivot;
  }

  const double pivot = pivot_row_[entering];
  const double residual = basis_.ftran(entering, pivot_column_);
  if (has_drifted(pivot, residual, std::sqrt(row_weight), age_ == 0)) return Pause::kDrifted;

  double* reduced_cost = iterate.reduced_cost.data();
  const double dual_step =
      dual_step_of(reduced_cost[entering], iterate.cost[entering], pivot, outside);
  MIPGPU_AT_ACTIVE_LEVEL(subtract_multiple(pivot_row_, dual_step, reduced_cost));
  reduced_cost[entering] = 0;
  reduced_cost[leaving] = -dual_step;

  if (by_variable_.count > 0) flip_bounds(iterate);
  const double bound = outside > 0 ? iterate.upper[leaving] : iterate.lower[leaving];
  const double step = (iterate.x[leaving] - bound) / pivot;
  exchange_in_dual(iterate, entering, leaving, step, row_weight);
  iterate.x[entering] += step;
  iterate.x[leaving] = bound;
  iterate.place[entering] = kBasic;
  iterate.place[leaving] = place_at(outside > 0, iterate.lower[leaving], iterate.upper[leaving]);
  for (const int32_t v : {entering, leaving}) rescore(Algorithm::kDual, iterate, v);
  ++age_;
  return Pause::kRunning;
}

void SimplexEngine::flip_bounds(Iterate& iterate) {
  for_each_entry(by_variable_, [&](int32_t v, double change) {
    iterate.place[v] = change > 0 ? kAtUpper : kAtLower;
    iterate.x[v] = change > 0 ? iterate.upper[v] : iterate.lower[v];
  });
  basis_.combine_columns(by_variable_, by_row_);
  basis_.ftran(by_row_, correction_);
  MIPGPU_AT_ACTIVE_LEVEL(move_basics(view_of(iterate), correction_, 1, {}, nullptr));
}

// The update of the inverse reads the rows whose products keep the steepest-edge weights exact.
void SimplexEngine::exchange_in_dual(Iterate& iterate, int32_t entering, int32_t leaving,
                                     double step, double row_weight) {
  const double pivot = pivot_row_[entering];
  double* products = steepest_edge_ ? products_.data() : nullptr;
  basis_.exchange(entering, leaving, pivot_column_, pivot, inverse_row_, products);
  int32_t* inexact = by_variable_.index.data();
  const int32_t count = MIPGPU_AT_ACTIVE_LEVEL(
      move_basics(view_of(iterate), pivot_column_, step, {products, pivot, row_weight}, inexact));
  if (!steepest_edge_) return;
  basis_.clear_products(products);
  for (int32_t k = 0; k < count; ++k) {
    if (inexact[k] == leaving) continue;
    weights_[inexact[k]] = max_of(basis_.squared_row_norm(inexact[k]), kLeastWeight);
    rescore(Algorithm::kDual, iterate, inexact[k]);
  }
  weights_[entering] = max_of(row_weight / (pivot * pivot), kLeastWeight);
}

}  // namespace mipgpu::cpu
