// The visit of one half row for one member.
#pragma once

#include "cpu/propagation/budgets.h"
#include "cpu/propagation/rows.h"

namespace mipgpu::cpu::MIPGPU_LEVEL {

// Calls improve(literal, bound) for each bound that the half row improves, and sets its new budget.
// Returns false if it is violated.
template <class Improve>
MIPGPU_INLINE bool visit_half_row(const PropagationPlan& plan, const double* bounds,
                                  const uint8_t* integrality, const Tolerances<double>& tol,
                                  int32_t half, double side, float& budget, Improve improve) {
  const int32_t odd = half & 1;
  const int32_t begin = plan.row_start[half >> 1], end = plan.row_start[(half >> 1) + 1];
  const bool is_short = end - begin <= kShortRow;

  Activity<double> activity;
  double reach = 0;
  if (is_short) {
    for (int32_t k = begin; k < end; ++k) {
      const int32_t literal = plan.literal[k] ^ odd;
      activity.add(plan.weight[k], bounds[literal]);
      reach = min_of(reach, negated_reach(plan.weight[k], bounds[literal], bounds[literal ^ 1]));
    }
  } else {
    Activity<Doubles> lanes;
    Doubles reaches{};
    for_each_vector(plan, bounds, begin, end,
                    [&](int32_t, Doubles weight, Doubles even, Doubles other) {
                      lanes.add(weight, odd ? other : even);
                      reaches = min_of(reaches, negated_reach(weight, even, other));
                    });
    activity = {sum_of_lanes(lanes.finite), sum_of_lanes(lanes.magnitude),
                sum_of_lanes(lanes.infinite)};
    reach = min_of_lanes(reaches);
  }
  if (activity.infinite > 1) {
    budget = kDormant;
    return true;
  }
  const auto slack = Slack<double>::of(activity, side, tol);
  if (reach >= slack.excess) {
    budget = budget_for(plan, half, reach - slack.excess);
    return true;
  }
  budget = 0;
  if (slack.violated(side, tol)) return false;

  const auto tighten = [&](int32_t k) MIPGPU_INLINE_LAMBDA {
    const int32_t literal = plan.literal[k] ^ odd;
    const bool integer = integrality && integrality[literal >> 1];
    const double bound = slack.candidate(plan.weight[k], bounds[literal], integer, tol);
    if (improves(bound, bounds[literal ^ 1], tol)) improve(literal ^ 1, bound);
  };
  const double excess = min_of(slack.excess, 0.0);
  if (is_short) {
    for (int32_t k = begin; k < end; ++k) {
      const int32_t literal = plan.literal[k] ^ odd;
      if (is_promising(plan.weight[k], bounds[literal], bounds[literal ^ 1], excess, tol))
        tighten(k);
    }
    return true;
  }
  const Tolerances<Doubles> wide_tol{
      splat<Doubles>(tol.feasibility), splat<Doubles>(tol.improvement), {}};
  for_each_vector(plan, bounds, begin, end,
                  [&](int32_t k, Doubles weight, Doubles even, Doubles other) MIPGPU_INLINE_LAMBDA {
                    const Doubles own = odd ? other : even, opposite = odd ? even : other;
                    const Mask promising =
                        slack.infinite > 0
                            ? own == -kInf
                            : is_promising(weight, own, opposite, splat<Doubles>(excess), wide_tol);
                    for (unsigned lanes = bits_of(promising); lanes; lanes &= lanes - 1)
                      tighten(k + __builtin_ctz(lanes));
                  });
  return true;
}

}  // namespace mipgpu::cpu::MIPGPU_LEVEL
