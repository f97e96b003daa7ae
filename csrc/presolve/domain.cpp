#include "presolve/domain.h"

namespace mipgpu::presolve {
namespace {

constexpr double kLeastGain = 1e-3;       // of the domain's width or the bound's size
constexpr double kNarrowestWidth = 1e-5;  // a solver would take a narrower domain for a point

Bound continuous_bound(const Implication& implied, const Bound& opposite) {
  const double value = implied.value, doubt = implied.doubt;
  if (doubt > kNegligible * at_least_one(value)) return {value - doubt};
  const double width = -opposite.value - value;
  if (width <= 4 * doubt + opposite.noise) {
    return {-opposite.value, doubt + std::max(width, 0.0)};
  }
  const double whole = std::floor(value);
  return {value - whole <= std::min(doubt, kNegligible) ? whole : value, doubt};
}

bool is_worthwhile(double value, double old, double limit) {
  if (value == limit) return true;
  const double scale = std::max(std::min(limit - old, std::fabs(value)), kLeastGain);
  return std::fabs(value) <= kLargestDerivedBound && value - old > kLeastGain * scale &&
         limit - value > kNarrowestWidth * at_least_one(value);
}

}  // namespace

bool Domain::tighten(const Implication& implied, Need need) {
  if (!(std::fabs(implied.value) < kInfiniteBound)) return false;
  Bound& old = bounds_[implied.literal];
  const Bound& opposite = bounds_[implied.literal ^ 1];
  Bound bound = integer_[implied.literal / 2]
                    ? Bound{initial_bound(implied.value - implied.margin, true, tolerances_)}
                    : continuous_bound(implied, opposite);
  bound.value = std::min(bound.value, -opposite.value);
  if (!(bound.value > old.value)) return false;
  if (need == Need::kIfWorthwhile && !is_worthwhile(bound.value, old.value, -opposite.value)) {
    return false;
  }
  bound.time = ++time_;
  old = bound;
  return true;
}

}  // namespace mipgpu::presolve
