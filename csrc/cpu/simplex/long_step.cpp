#include "cpu/simplex/long_step.h"

namespace mipgpu::cpu {

using namespace simplex;

namespace {

// As min(limit, harris_limit()), but it seldom divides.
MIPGPU_INLINE double tighter(double limit, Breakpoint point, double tolerance) {
  const bool is_tighter = limit * point.rate > point.slack + tolerance;
  return __builtin_expect(is_tighter, 0) ? harris_limit(point, tolerance) : limit;
}

}  // namespace

int32_t LongStep::choose(Entries row, double excess, const Iterate& iterate, Packed& flips) {
  const double sign = std::copysign(1.0, excess);
  const Tolerances tolerances = iterate.tolerances;
  const Place* place = iterate.place.data();
  const double* reduced_cost = iterate.reduced_cost.data();
  Candidate* candidates = candidates_.data();
  int32_t count = 0;
  for (int32_t k = 0; k < row.count; ++k) {
    const int32_t v = row.index[k];
    const Breakpoint point = dual_breakpoint(place[v], reduced_cost[v], sign * row.value[k]);
    candidates[count] = {point, v, k};
    count += point.rate > tolerances.pivot;
  }
  double limit = kInf;
  for (int32_t k = 0; k < count; ++k) limit = tighter(limit, candidates[k].point, tolerances.dual);
  count = select_reachable(count, limit, std::fabs(excess), iterate);
  if (count == 0) return -1;

  const Group group = last_group(count, std::fabs(excess), iterate);
  flips.count = 0;
  for (int32_t k = 0; k < group.begin; ++k) {
    const int32_t v = candidates[k].variable;
    const double width = iterate.upper[v] - iterate.lower[v];
    flips.push(v, place[v] == kAtLower ? width : -width);
  }
  return candidates[group.best].position;
}

// Moves the breakpoints that the step may reach to the front, in order. Few need sorting.
int32_t LongStep::select_reachable(int32_t count, double limit, double infeasibility,
                                   const Iterate& iterate) {
  Candidate* candidates = candidates_.data();
  int32_t selected = 0, first_group = -1;
  while (selected < count && infeasibility > 0) {
    const int32_t before = selected;
    double next_limit = kInf;
    for (int32_t k = selected; k < count; ++k) {
      const Candidate candidate = candidates[k];
      if (is_within(candidate.point, limit)) {
        const int32_t v = candidate.variable;
        infeasibility -= flip_relief(candidate.point, iterate.lower[v], iterate.upper[v]);
        std::swap(candidates[k], candidates[selected++]);
      } else {
        next_limit = tighter(next_limit, candidate.point, iterate.tolerances.dual);
      }
    }
    if (selected == before) break;  // only a NaN is never reached
    if (first_group < 0) first_group = selected;
    limit = 3 * next_limit;
  }
  std::sort(candidates + std::max(first_group, 0), candidates + selected,
            [](const Candidate& a, const Candidate& b) {
              return a.point.slack / a.point.rate < b.point.slack / b.point.rate;
            });
  return selected;
}

// A group is what one Harris test cannot tell apart. The step passes whole groups.
LongStep::Group LongStep::last_group(int32_t count, double infeasibility, const Iterate& iterate) {
  groups_.clear();
  double greatest = 0;
  for (int32_t k = 0; k < count && infeasibility > 0;) {
    Group group{k, k};
    double limit = kInf;
    do {
      const auto& [point, v, position] = candidates_[k];
      limit = tighter(limit, point, iterate.tolerances.dual);
      infeasibility -= flip_relief(point, iterate.lower[v], iterate.upper[v]);
      if (point.rate > candidates_[group.best].point.rate) group.best = k;
    } while (++k < count && is_within(candidates_[k].point, limit));
    greatest = std::max(greatest, candidates_[group.best].point.rate);
    groups_.push_back(group);
  }
  while (!is_sound_pivot(candidates_[groups_.back().best].point.rate, greatest)) groups_.pop_back();
  return groups_.back();
}

}  // namespace mipgpu::cpu
