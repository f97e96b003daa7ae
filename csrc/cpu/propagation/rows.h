// Passes over rows for one member, with a row's terms in the vector lanes.
#pragma once

#include "core/propagation.h"
#include "core/rounding.h"
#include "cpu/propagation/plan.h"
#include "cpu/simd.h"
#include "cpu/threads.h"

namespace mipgpu::cpu::MIPGPU_LEVEL {

inline constexpr int kShortRow = 4;  // up to this length, scalar code is faster
inline constexpr int kRowCost = 6;   // the overhead of a row, in terms

// What it takes to see that a row is quiet: that it can neither tighten a bound nor be violated.
template <class V>
struct RowRange {
  V negated_activity[2]{};  // of each half, rounded down
  V reach{};                // the smallest negated_reach() of a term

  MIPGPU_INLINE void add(V weight, V own, V opposite) {
    negated_activity[0] = mul_add_down(-weight, own, negated_activity[0]);
    negated_activity[1] = mul_add_down(-weight, opposite, negated_activity[1]);
    reach = min_of(reach, negated_reach(weight, own, opposite));
  }

  // The half row is quiet if its side plus this is at least 0. An infinite bound makes it NaN or
  // -inf.
  MIPGPU_INLINE V headroom(int odd) const { return negated_activity[odd] + reach; }
};

// Calls visit(k, weight, own, opposite) for kLanes terms from k on, over a row's even half. The
// lanes past the row's end have zero bounds, so that they add nothing.
template <class Visit>
MIPGPU_INLINE void for_each_vector(const PropagationPlan& plan, const double* bounds, int32_t begin,
                                   int32_t end, Visit visit) {
  Doubles own, opposite;
  for (; begin + kLanes < end; begin += kLanes) {
    gather_pairs(bounds, plan.literal + begin, own, opposite);
    visit(begin, load<Doubles>(plan.weight + begin), own, opposite);
  }
  gather_pairs(bounds, plan.literal + begin, own, opposite);
  const Mask inside = first_lanes(end - begin);
  visit(begin, load<Doubles>(plan.weight + begin), inside ? own : Doubles{},
        inside ? opposite : Doubles{});
}

MIPGPU_INLINE RowRange<double> range_of_row(const PropagationPlan& plan, const double* bounds,
                                            int32_t row) {
  const int32_t begin = plan.row_start[row], end = plan.row_start[row + 1];
  if (end - begin <= kShortRow) {
    RowRange<double> range;
    for (int32_t k = begin; k < end; ++k) {
      range.add(plan.weight[k], bounds[plan.literal[k]], bounds[plan.literal[k] ^ 1]);
    }
    return range;
  }
  RowRange<Doubles> lanes;
  for_each_vector(plan, bounds, begin, end,
                  [&](int32_t, Doubles weight, Doubles own, Doubles opposite) {
                    lanes.add(weight, own, opposite);
                  });
  return {{sum_of_lanes(lanes.negated_activity[0]), sum_of_lanes(lanes.negated_activity[1])},
          min_of_lanes(lanes.reach)};
}

// Calls work(part, parts) with rounding down, on as many threads as `cost`, in terms, is worth.
template <class Work>
void in_parts(const Threads& threads, int64_t cost, Work work) {
  constexpr int64_t kCostPerThread = 8192;
  const int parts = static_cast<int>(std::clamp<int64_t>(cost / kCostPerThread, 1, threads.size()));
  const auto rounded = [&](int part) { round_down([&] { work(part, parts); }); };
  parts == 1 ? rounded(0) : threads.run(parts, rounded);
}

inline void measure_rows(const PropagationPlan& plan, const double* bounds,
                         float* const (&headroom)[2], const Threads& threads) {
  const int32_t* start = plan.row_start;
  const auto cost_before = [&](const int32_t& entries) {
    return entries + kRowCost * (&entries - start);
  };
  const int64_t cost = cost_before(start[plan.rows]);
  in_parts(threads, cost, [&](int part, int parts) {
    const auto first_row = [&](int k) {
      const auto earlier = [&](const int32_t& entries) {
        return cost_before(entries) < cost * k / parts;
      };
      return static_cast<int32_t>(std::partition_point(start, start + plan.rows, earlier) - start);
    };
    for (int32_t row = first_row(part), end = first_row(part + 1); row < end; ++row) {
      const RowRange<double> range = range_of_row(plan, bounds, row);
      for (int odd = 0; odd < 2; ++odd)
        headroom[odd][row] = static_cast<float>(range.headroom(odd));
    }
  });
}

// A cheap test that is true for every term whose opposite literal the half row can improve.
template <class V>
MIPGPU_INLINE auto is_promising(V weight, V own, V opposite, V excess, const Tolerances<V>& tol) {
  const V scale = max_of(abs_of(opposite) * 0.5, splat<V>(1));
  const V least_gain = min_of(tol.improvement * scale, tol.feasibility);
  return weight * (own + opposite + least_gain) < excess;
}

}  // namespace mipgpu::cpu::MIPGPU_LEVEL
