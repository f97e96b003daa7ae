// The rules of bound propagation, shared by the CPU and CUDA kernels.
//
// Everything is a lower bound, so that rounding every operation down makes every result valid,
// and exact wherever the arithmetic is:
//  - Variable j has two literals: 2j stands for x_j and 2j + 1 for -x_j. Their lower bounds are
//    lb_j and -ub_j.
//  - Row i has two halves, each of the form  sum of weight * literal <= side  with weight > 0.
//    Half 2i is  A_i x <= rhs_i.  Half 2i + 1 is  -A_i x <= -lhs_i,  over the opposite literals.
// For one term, `own` is the lower bound of its literal, and `opposite` that of the negated
// literal.
#pragma once

#include "core/arithmetic.h"
#include "core/views.h"

namespace mipgpu {

// Whether a row sees the changes of the rows before it, or only those of the last round.
enum class Order { kAuto, kSequential, kParallel };

// What drives the rounds on a GPU.
enum class Loop { kAuto, kHost, kGraph, kCooperative };

struct PropagationOptions {
  int32_t max_rounds = 100;
  // A row may be violated by this much times max(1, |side|), and an integer be this far off.
  double feasibility_tol = 1e-6;
  // A bound changes only if it gains more than this times max(1, |bound|).
  double min_improvement = 1e-9;
  Order order = Order::kAuto;
  Loop loop = Loop::kAuto;
};

// One call's vectors. The results are contiguous, with one row per member.
template <class T>
struct PropagationBatch {
  int64_t size = 1;
  Batched<const T> lhs, rhs, lb, ub;
  const uint8_t* integrality = nullptr;  // null if all are continuous
  Batched<T> new_lb, new_ub;
  int32_t* status = nullptr;
  int32_t* rounds = nullptr;
};

template <class V>
struct Tolerances {
  V feasibility, improvement;
  V data_error;  // how far, relatively, a term may be from the number that the user meant

  template <class Input>
  static MIPGPU_INLINE Tolerances of(const PropagationOptions& options) {
    return {splat<V>(options.feasibility_tol), splat<V>(options.min_improvement),
            splat<V>(sizeof(Input) == sizeof(float) ? 0x1p-23 : 0x1p-52)};
  }

  MIPGPU_INLINE V violation_allowed_at(V value) const {
    return feasibility * max_of(abs_of(value), splat<V>(1));
  }
};

// The least that a half row's left-hand side can be.
template <class V>
struct Activity {
  V finite{};     // the sum of the finite terms, rounded down
  V magnitude{};  // the sum of their absolute values
  V infinite{};   // the number of terms that are -inf

  MIPGPU_INLINE void add(V weight, V own) {
    const auto bounded = own > splat<V>(-kInf);
    const V bound = bounded ? own : V{};
    finite = mul_add_down(weight, bound, finite);
    magnitude = mul_add_down(weight, abs_of(bound), magnitude);
    infinite = bounded ? infinite : infinite + splat<V>(1);
  }

  MIPGPU_INLINE void merge(const Activity& other) {
    finite = add_down(finite, other.finite);
    magnitude = add_down(magnitude, other.magnitude);
    infinite += other.infinite;
  }
};

// By how much a term can rise above its least value, negated.
template <class V>
MIPGPU_INLINE V negated_reach(V weight, V own, V opposite) {
  return mul_down(weight, add_down(own, opposite));
}

// A half row's activity set against its side.
template <class V>
struct Slack {
  V excess;  // finite activity less the side, rounded down
  V margin;  // what the rounding of the input data could have added to it
  V infinite;

  static MIPGPU_INLINE Slack of(const Activity<V>& activity, V side, const Tolerances<V>& tol) {
    return {add_down(activity.finite, -side), tol.data_error * (activity.magnitude + abs_of(side)),
            activity.infinite};
  }

  MIPGPU_INLINE auto violated(V side, const Tolerances<V>& tol) const {
    return (infinite == V{}) & (excess > tol.violation_allowed_at(side) + margin);
  }

  // The lower bound that the half row implies for the opposite of a term's literal, or -inf.
  // It never crosses `own`: a row that is violated within tolerance counts as just tight.
  template <class Flag>
  MIPGPU_INLINE V candidate(V weight, V own, Flag integer, const Tolerances<V>& tol) const {
    const auto bounded = own > splat<V>(-kInf);
    const V used = bounded ? min_of(excess, V{}) : excess;
    const V room = div_down(integer ? add_down(used, -margin) : used, weight);
    V bound = bounded ? add_down(room, -own) : room;
    bound = integer ? ceil_of(add_down(bound, -tol.feasibility)) : bound;
    const auto others_bounded = infinite == (bounded ? V{} : splat<V>(1));
    return others_bounded ? bound : splat<V>(-kInf);
  }
};

template <class V>
MIPGPU_INLINE auto improves(V candidate, V current, const Tolerances<V>& tol) {
  const V size = abs_of(candidate);
  return (size < splat<V>(kInfiniteBound)) &
         (candidate - current > tol.improvement * max_of(size, splat<V>(1)));
}

// Whether no number lies in [lower, -negated_upper], even within tolerance.
template <class V>
MIPGPU_INLINE auto is_empty(V lower, V negated_upper, const Tolerances<V>& tol) {
  const V inf = splat<V>(kInf);
  return (lower == inf) | (negated_upper == inf) |
         (add_down(lower, negated_upper) > tol.violation_allowed_at(lower));
}

// Says whether a variable's domain is empty. Bounds that cross within tolerance are exchanged.
template <class V, class Flag>
MIPGPU_INLINE auto settle_domain(V& lower, V& negated_upper, Flag integer,
                                 const Tolerances<V>& tol) {
  const auto crossed = lower > -negated_upper;
  const auto empty = is_empty(lower, negated_upper, tol) | (crossed & integer);
  const auto exchange = crossed & (empty == 0);
  const V old_lower = lower;
  lower = exchange ? -negated_upper : lower;
  negated_upper = exchange ? -old_lower : negated_upper;
  return empty;
}

// A literal's bound as the user gave it, made ready for propagation.
template <class V, class Flag>
MIPGPU_INLINE V initial_bound(V given, Flag integer, const Tolerances<V>& tol) {
  const V bound = with_infinities(given);
  // Where the tolerance is below the spacing of the numbers, rounding down would lose a whole step.
  const V above = ceil_of(bound);
  const V below = add_down(above, splat<V>(-1));
  const auto nearly_below = (above > bound) & (bound - below <= tol.feasibility);
  return integer ? (nearly_below ? below : above) : bound;
}

}  // namespace mipgpu
