#include "presolve/implied_bounds.h"

namespace mipgpu::presolve {

ImpliedBounds::ImpliedBounds(const Model& model)
    : model_(model),
      standings_(model.sides.size()),
      terms_lost_(model.sides.size()),
      aside_(2 * static_cast<size_t>(model.num_columns())) {
  const System system = model.system();
  Inequality inequality;
  for (int32_t h = 0; h < 2 * model.num_rows(); ++h) {
    if (!model.sides[h].finite()) continue;
    inequality.assign(system.rows[h / 2], system.half(h));
    standings_[h] = Standing::of(inequality, model.domain);
  }
}

bool ImpliedBounds::is_implied(int32_t literal, double least_weight) const {
  if (is_absent(literal)) return true;
  const Domain& domain = model_.domain;
  const double bound = domain[literal].value;
  const int32_t own = literal ^ 1;
  for (const Entry& entry : model_.matrix.columns()[literal / 2]) {
    const int32_t h = literal_of(entry.index, entry.value) ^ (own % 2);
    const double weight = std::fabs(entry.value);
    if (!model_.sides[h].finite() || terms_lost_[h] > aside_[own] || weight < least_weight)
      continue;
    const Standing& standing = standings_[h];
    const double implied =
        standing.slack.candidate(weight, domain[own].value, false, domain.tolerances());
    const double allowed =
        std::min(16 * standing.doubt / weight, kNegligible * at_least_one(bound));
    if (implied >= bound - allowed) return true;
  }
  return false;
}

void ImpliedBounds::set_aside(int32_t literal) {
  if (is_absent(literal)) return;
  aside_[literal] = true;
  for (const Entry& entry : model_.matrix.columns()[literal / 2]) {
    ++terms_lost_[literal_of(entry.index, entry.value) ^ (literal % 2)];
  }
}

}  // namespace mipgpu::presolve
