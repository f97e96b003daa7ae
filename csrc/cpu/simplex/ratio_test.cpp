#include "cpu/simplex/ratio_test.h"

namespace mipgpu::cpu {

using namespace simplex;

RatioTest::RatioTest(int32_t variables)
    : slack_(variables + kBlock),
      rate_(slack_.size()),
      limit_(slack_.size()),
      taken_(slack_.size()) {}

double RatioTest::take(Blocks blocks, double limit) {
  return MIPGPU_AT_ACTIVE_LEVEL(
      take_within(points(), blocks.count * kBlock, limit, taken_.data(), count_));
}

int32_t RatioTest::primal(const StepView& view, Blocks column, double direction, double& limit) {
  limit = MIPGPU_AT_ACTIVE_LEVEL(primal_breakpoints(view, column, direction, points()));
  count_ = 0;
  take(column, limit);
  int32_t best = 0;
  for (int32_t k = 1; k < count_; ++k) {
    if (point(k).rate > point(best).rate) best = k;
  }
  return count_ > 0 ? variable(column, best) : -1;
}

int32_t RatioTest::dual(const StepView& view, Blocks row, double excess, Packed& flips) {
  const double sign = std::copysign(1.0, excess);
  const double limit = MIPGPU_AT_ACTIVE_LEVEL(dual_breakpoints(view, row, sign, points()));
  take_reachable(view, row, limit, relief_wanted(excess));
  if (count_ == 0) return -1;

  const Group group = last_group(view, row, relief_wanted(excess));
  flips.count = 0;
  for (int32_t k = 0; k < group.begin; ++k) {
    const int32_t v = variable(row, k);
    const double width = view.upper[v] - view.lower[v];
    flips.push(v, view.place[v] == kAtLower ? width : -width);
  }
  return variable(row, group.best);
}

double RatioTest::relief(const StepView& view, Blocks row, int32_t k) const {
  const int32_t v = variable(row, k);
  return flip_relief(point(k), view.lower[v], view.upper[v]);
}

// Takes the breakpoints that the step may reach, in order. Few need sorting.
void RatioTest::take_reachable(const StepView& view, Blocks row, double limit,
                               double infeasibility) {
  constexpr double kWidening = 2;
  count_ = 0;
  for (bool first = true; limit < kInf && infeasibility > 0; first = false) {
    const int32_t before = count_;
    limit = kWidening * take(row, limit);
    if (count_ == before) break;  // only a NaN is never reached
    for (int32_t k = before; k < count_; ++k) infeasibility -= relief(view, row, k);
    if (first) continue;
    std::sort(&taken_[before], &taken_[count_],
              [&](int32_t a, int32_t b) { return slack_[a] / rate_[a] < slack_[b] / rate_[b]; });
  }
}

RatioTest::Group RatioTest::last_group(const StepView& view, Blocks row, double infeasibility) {
  groups_.clear();
  double greatest = 0;
  for (int32_t k = 0; k < count_ && infeasibility > 0;) {
    Group group{k, k};
    double limit = kInf;
    do {
      limit = min_of(harris_limit(point(k), view.tolerances.dual), limit);
      infeasibility -= relief(view, row, k);
      if (point(k).rate > point(group.best).rate) group.best = k;
    } while (++k < count_ && is_within(point(k), limit));
    greatest = std::max(greatest, point(group.best).rate);
    groups_.push_back(group);
  }
  while (!is_sound_pivot(point(groups_.back().best).rate, greatest)) groups_.pop_back();
  return groups_.back();
}

}  // namespace mipgpu::cpu
