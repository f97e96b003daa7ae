// The visit of one half row for one member.
#pragma once

#include "cpu/memory.h"
#include "cpu/propagation/agenda.h"
#include "cpu/propagation/rows.h"

namespace mipgpu::cpu::MIPGPU_LEVEL {

// A term can improve its opposite literal only if its negated_reach() is below this. With one
// infinite term only that one can, and it reaches infinitely far.
template <class V>
MIPGPU_INLINE V reach_to_gain(const Slack<V>& slack) {
  return slack.infinite > 0 ? splat<V>(std::numeric_limits<double>::lowest())
                            : min_of(slack.excess, V{});
}

// Better bounds for the literals in some lanes.
struct Improvements {
  unsigned lanes;
  Vector<int64_t> literal;
  Doubles old, bound;

  template <class Improve>
  MIPGPU_INLINE void one_by_one(const Improve& improve) const {
    for (unsigned left = lanes; left; left &= left - 1) {
      improve(literal[__builtin_ctz(left)], bound[__builtin_ctz(left)]);
    }
  }
};

// Visits half rows. A visit brings the budgets of both halves up to date, and then calls
// improve(literal, bound) or improve(Improvements) for the bounds that its half improves.
//
// A long row's term k goes to sum k % kLanes, and these are folded pairwise. A tile sums in the
// same order, and so gets the same bits.
template <class Index, class Value>
class RowVisitor {
 public:
  RowVisitor(const Rows<Index, Value>& matrix, const uint8_t* integrality,
             const Tolerances<double>& tol)
      : matrix_(matrix), integrality_(integrality), tol_(tol) {}

  // With `nonnegative`, no variable can be negative, and a cover is settled by its first terms.
  void look_at(const double* bounds, const RowMeasures& measures, bool nonnegative) {
    bounds_ = bounds, measures_ = measures, nonnegative_ = nonnegative;
  }

  // `sides` and `budgets` are those of the row's two halves. Returns false if `half` is violated.
  template <class Improve>
  MIPGPU_INLINE bool visit(int64_t half, Pair sides, float* budgets, Improve improve) {
    const int64_t row = half >> 1, odd = half & 1, begin = matrix_.begin(row),
                  end = matrix_.end(row);
    const double side = odd ? sides[1] : sides[0];
    if (end - begin > kShortRow) {
      measure_long(half, sides, budgets);
      return budgets[odd] >= 0 || tighten_long(begin, end, odd, side, budgets[odd], improve);
    }
    if (budgets[odd] != kLoud) {
      ShortRowRange range;
      for (int64_t k = begin; k < end; ++k)
        range.add(matrix_.value[k], bounds_ + 2 * int64_t{matrix_.column[k]});
      // The spare of a short row is not worth turning into a budget.
      const unsigned quiet = nonnegative_bits(sides + range.headroom());
      budgets[odd ^ 1] = max_of(budgets[odd ^ 1], quiet >> (odd ^ 1) & 1 ? 0 : kLoud);
      budgets[odd] = 0;
      if (quiet >> odd & 1) return true;
    }
    return tighten_short(begin, end, odd, side, budgets[odd], improve);
  }

  // The terms read since the last call.
  int64_t take_work() { return std::exchange(work_, 0); }

 private:
  // Of kLanes terms: the weights, and the bounds of the literals in the even and in the odd half.
  struct Kept {
    Doubles weight, bound[2];
  };

  // Keeps the terms for tighten_long(), unless the half row is quiet.
  __attribute__((noinline)) void measure_long(int64_t half, Pair sides, float* budgets) {
    const Rows<Index, Value> matrix = matrix_;
    const double* bounds = bounds_;
    const int64_t row = half >> 1, odd = half & 1, begin = matrix.begin(row), end = matrix.end(row);
    const auto vectors = static_cast<size_t>(end - begin) / kLanes + 1;
    if (vectors > kept_.size()) kept_ = Buffer<Kept>(2 * vectors);
    Kept* kept = kept_.data();
    RowRange range;
    const auto add = [&](const Terms& terms) MIPGPU_INLINE_LAMBDA {
      range.add(terms);
      kept->weight = terms.weight, kept->bound[0] = terms.own, kept->bound[1] = terms.opposite;
      ++kept;
    };
    int64_t k = begin;
    const auto add_until = [&](int64_t stop) MIPGPU_INLINE_LAMBDA {
      for (; k < stop; k += kLanes)
        add(whole_terms(bounds, matrix.column + k, load_doubles(matrix.value + k)));
    };

    if (nonnegative_ && has_only_odd_literals(measures_.signs[row], odd)) {
      for (int64_t count = 8; begin + count < end; count *= 4) {
        add_until(begin + count);
        const Pair spare = sides + range.headroom();
        if (!((odd ? spare[1] : spare[0]) >= 0)) continue;
        budgets[odd] = budget_for<double>(odd ? spare[1] : spare[0], measures_.per_weight[row]);
        work_ += count;
        return;
      }
    }
    add_until(end - kLanes);
    Index spare[kLanes];
    add(last_terms(bounds, columns_from(matrix, k, spare), last_values(matrix, k, end)));
    raise_budgets(budgets, sides + range.headroom(), measures_.per_weight[row]);
    work_ += end - begin;
  }

  template <class Improve>
  __attribute__((noinline)) bool tighten_short(int64_t begin, int64_t end, int64_t odd, double side,
                                               float& budget, Improve improve) const {
    Activity<double> activity;
    for (int64_t k = begin; k < end; ++k)
      activity.add(matrix_.weight(k), bounds_[matrix_.literal(k) ^ odd]);
    budget = activity.infinite > 1 ? kDormant : 0;
    if (activity.infinite > 1) return true;
    const auto slack = Slack<double>::of(activity, side, tol_);
    if (slack.excess > 0 && slack.violated(side, tol_)) return false;

    const double needed = reach_to_gain(slack);
    for (int64_t k = begin; k < end; ++k) {
      const int64_t literal = matrix_.literal(k) ^ odd;
      const double weight = matrix_.weight(k), own = bounds_[literal], old = bounds_[literal ^ 1];
      if (!(negated_reach(weight, own, old) < needed)) continue;
      const double bound = integrality_ && integrality_[literal >> 1]
                               ? slack.candidate(weight, own, true, tol_)
                               : slack.candidate(weight, own, false, tol_);
      if (bound > old && improves(bound, old, tol_)) improve(literal ^ 1, bound);
    }
    return true;
  }

  template <class Improve>
  __attribute__((noinline)) bool tighten_long(int64_t begin, int64_t end, int64_t odd, double side,
                                              float& budget, Improve improve) const {
    const Kept* kept = kept_.data();
    Activity<Doubles> lanes;
    for (int64_t k = begin; k < end; k += kLanes, ++kept) lanes.add(kept->weight, kept->bound[odd]);
    const Pair sums = fold_both(lanes.finite, lanes.magnitude, Plus());
    const Activity<double> activity{sums[0], sums[1], sum_of_lanes(lanes.infinite)};
    budget = activity.infinite > 1 ? kDormant : 0;
    if (activity.infinite > 1) return true;
    const auto narrow = Slack<double>::of(activity, side, tol_);
    if (narrow.violated(side, tol_)) return false;

    const Tolerances<Doubles> tol{
        splat<Doubles>(tol_.feasibility), splat<Doubles>(tol_.improvement), {}};
    const Slack<Doubles> slack{splat<Doubles>(narrow.excess), splat<Doubles>(narrow.margin),
                               splat<Doubles>(narrow.infinite)};
    const Doubles needed = splat<Doubles>(reach_to_gain(narrow));
    const Rows<Index, Value> matrix = matrix_;
    kept = kept_.data();
    for (int64_t k = begin; k < end; k += kLanes, ++kept) {
      const Doubles own = kept->bound[odd], old = kept->bound[odd ^ 1];
      const unsigned promising = bits_below(negated_reach(kept->weight, own, old), needed);
      if (!promising) continue;
      Index spare[kLanes];
      const Index* columns = columns_from(matrix, k, spare);
      const Doubles bound = slack.candidate(kept->weight, own, are_integer(columns), tol);
      const unsigned better = promising & bits_of(improves(bound, old, tol));
      if (!better) continue;
      const Mask negative = last_values(matrix, k, std::min(k + kLanes, end)) < 0;
      const auto even = 2 * widened(columns);
      improve(Improvements{better, (negative ? even + 1 : even) ^ (odd ^ 1), old, bound});
    }
    return true;
  }

  MIPGPU_INLINE Mask are_integer(const Index* columns) const {
    uint64_t bytes = 0;
    for (int lane = 0; integrality_ && lane < kLanes; ++lane) {
      bytes |= uint64_t{integrality_[columns[lane]]} << 8 * lane;
    }
    return flags_of(bytes);
  }

  const Rows<Index, Value> matrix_;
  const uint8_t* const integrality_;
  const Tolerances<double> tol_;
  const double* bounds_ = nullptr;
  RowMeasures measures_;
  bool nonnegative_ = false;
  Buffer<Kept> kept_;
  int64_t work_ = 0;
};

}  // namespace mipgpu::cpu::MIPGPU_LEVEL
