// One iteration of the dual simplex method.
#include "cpu/simplex/engine.h"

namespace mipgpu::cpu {

using namespace simplex;

namespace {

// A row with a poor pivot waits for its turn to come again, unless this many have in a row.
constexpr int kMostPostponed = 8;
constexpr double kPostponement = 1e4;

// A weight that falls by more than this factor has lost too many digits.
constexpr double kGreatestFall = 1e3;

}  // namespace

Pause SimplexEngine::dual_iteration(Iterate& iterate) {
  int32_t leaving, position;
  double row_weight, outside;
  for (int postponed = 0;; ++postponed) {
    leaving = shortlist_.best(weights_.data());
    if (leaving < 0) return Pause::kDone;
    outside = excess(iterate.x[leaving], iterate.lower[leaving], iterate.upper[leaving]);
    basis_.btran(leaving, inverse_row_);
    row_weight = inverse_row_.squared_norm();
    basis_.price(inverse_row_, iterate.place.data(), pivot_row_);
    position = long_step_.choose(pivot_row_, outside, iterate, by_variable_);
    if (position < 0) {
      iterate.blocked = leaving;
      return Pause::kBlocked;
    }
    if (!steepest_edge_ || postponed == kMostPostponed ||
        std::fabs(pivot_row_.value[position]) > 1e-6 * std::sqrt(row_weight)) {
      break;
    }
    weights_[leaving] = max_of(weights_[leaving], row_weight) * kPostponement;
  }

  const int32_t entering = pivot_row_.index[position];
  const double pivot = pivot_row_.value[position];
  const double residual = basis_.ftran(entering, pivot_column_);
  if (has_drifted(pivot, residual, std::sqrt(row_weight), age_ == 0)) return Pause::kDrifted;

  double* reduced_cost = iterate.reduced_cost.data();
  const double dual_step =
      dual_step_of(reduced_cost[entering], iterate.cost[entering], pivot, outside);
  for_each_entry(pivot_row_,
                 [&](int32_t v, double alpha) { reduced_cost[v] -= dual_step * alpha; });
  reduced_cost[entering] = 0;
  reduced_cost[leaving] = -dual_step;

  if (by_variable_.count > 0) flip_bounds(iterate);
  const double bound = outside > 0 ? iterate.upper[leaving] : iterate.lower[leaving];
  const double step = (iterate.x[leaving] - bound) / pivot;
  move_basics(iterate, pivot_column_, step);
  iterate.x[entering] += step;
  iterate.x[leaving] = bound;
  iterate.place[entering] = kBasic;
  iterate.place[leaving] = place_at(outside > 0, iterate.lower[leaving], iterate.upper[leaving]);
  shortlist_.note(leaving, 0);
  shortlist_.note(entering, std::fabs(excess(iterate.x[entering], iterate.lower[entering],
                                             iterate.upper[entering])));

  basis_.exchange(entering, leaving, pivot_column_, pivot, inverse_row_,
                  steepest_edge_ ? products_.data() : nullptr);
  if (steepest_edge_) update_dual_weights(entering, leaving, pivot, row_weight);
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
  move_basics(iterate, correction_, 1);
}

void SimplexEngine::move_basics(Iterate& iterate, Entries column, double step) {
  double* x = iterate.x.data();
  const double *lower = iterate.lower.data(), *upper = iterate.upper.data();
  for_each_entry(column, [&](int32_t v, double alpha) {
    x[v] -= step * alpha;
    shortlist_.note(v, std::fabs(excess(x[v], lower[v], upper[v])));
  });
}

void SimplexEngine::update_dual_weights(int32_t entering, int32_t leaving, double pivot,
                                        double row_weight) {
  double* weights = weights_.data();
  const double* products = products_.data();
  const double reciprocal = 1 / pivot;
  for_each_entry(pivot_column_.structurals(), [&](int32_t j, double alpha) {
    const double before = weights[j];
    weights[j] = updated_weight(before, alpha * reciprocal, products[j], row_weight, kLeastWeight);
    if (weights[j] * kGreatestFall < before && j != leaving) {
      weights[j] = max_of(basis_.squared_row_norm(j), kLeastWeight);
    }
  });
  for_each_entry(pivot_column_.logicals(), [&](int32_t v, double alpha) {
    weights[v] = updated_weight(weights[v], alpha * reciprocal, products[v], row_weight, 1.0);
  });
  weights[entering] = max_of(row_weight * reciprocal * reciprocal, kLeastWeight);
}

}  // namespace mipgpu::cpu
