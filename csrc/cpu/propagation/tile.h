// Propagates a tile of kLanes batch members together, one in each vector lane.
//
// The matrix is read once for the whole tile, and no load is a gather. A half row is visited when
// any member may need it, which leaves the others as they were: no member affects another.
#pragma once

#include "cpu/memory.h"
#include "cpu/propagation/visit.h"

namespace mipgpu::cpu::MIPGPU_LEVEL {

template <class T>
class TilePropagator {
 public:
  TilePropagator(const PropagationPlan& plan, const PropagationBatch<T>& batch,
                 const PropagationOptions& options, Stop& stop)
      : plan_(plan),
        batch_(batch),
        io_(batch, options),
        tol_(Tolerances<Doubles>::of<T>(options)),
        max_rounds_(options.max_rounds),
        shared_sides_(batch.lhs.stride == 0 && batch.rhs.stride == 0),
        meter_(stop),
        block_state_(ceil_div(plan.cols, kLanes), BlockState::kDeparted),
        reference_is_ready_(ceil_div(plan.cols, kLanes), false) {
    memory_ = allocate_laid_out([&](Layout& layout) {
      bounds_ = layout.next<Doubles>(2 * (int64_t{plan.cols} + kLanes));
      sides_ = layout.next<Doubles>(shared_sides_ ? 0 : 2 * (int64_t{plan.rows} + kLanes));
      agenda_ = Agenda(layout, plan.rows);
    });
    agenda_.use_index(plan.columns, INT64_MAX);
  }

  // Must run with rounding down.
  void run(int64_t first_member) {
    first_ = first_member;
    size_ = static_cast<int>(std::min<int64_t>(kLanes, batch_.size - first_));
    bool empty[kLanes] = {};
    agenda_.restart();
    shared_sides_ ? read_shared_sides(empty) : read_sides(empty);
    read_bounds(empty);
    running_ = first_lanes(size_);
    round_ = 0;
    Mask infeasible{};
    for (int lane = 0; lane < size_; ++lane) infeasible[lane] = -empty[lane];
    finish(infeasible, kInfeasible);
    run_rounds();
    write_bounds();
  }

 private:
  // Spare lanes repeat the last member.
  int64_t member(int lane) const { return first_ + std::min(lane, size_ - 1); }

  // Stores a square that has one member in each vector as pairs that have the members in the lanes.
  static MIPGPU_INLINE void store_square(Doubles* pairs, Doubles (&even)[kLanes],
                                         Doubles (&odd)[kLanes]) {
    transpose(even);
    transpose(odd);
#pragma GCC unroll 8
    for (int k = 0; k < kLanes; ++k) pairs[2 * k] = even[k], pairs[2 * k + 1] = odd[k];
  }

  void read_bounds(bool (&empty)[kLanes]) {
    const MemberIo<T> io = io_;
    int64_t members[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) members[lane] = member(lane);
    Doubles least{};
    for_each_block(0, plan_.cols, [&](int64_t j, auto count) MIPGPU_INLINE_LAMBDA {
      const Intervals reference = Intervals::of_reference(plan_, j);
      BlockState& state = block_state_[j / kLanes];
      least = min_of(least, reference.lower);
      unsigned unlike = 0;
#pragma GCC unroll 8
      for (int lane = 0; lane < kLanes; ++lane) {
        io.prefetch_given(members[lane], j);
        unlike |= io.given_bounds(members[lane], j, count).lanes_unlike(reference);
      }
      if (!unlike && reference_is_ready_[j / kLanes]) {
        if (state != BlockState::kAtReference) store_reference(j, count);
        state = BlockState::kAtReference;
        return;
      }

      Doubles even[kLanes], odd[kLanes];
      Departure departure;
      bool changed_by_checks = false;
      for (int lane = 0; lane < kLanes; ++lane) {
        const Intervals given = io.given_bounds(members[lane], j, count);
        const Intervals x = io.ready_bounds(given, members[lane], j, count, empty[lane]);
        changed_by_checks |= empty[lane] || x.lanes_unlike(given);
        departure.add(reference, x);
        least = min_of(least, x.lower);
        even[lane] = x.lower, odd[lane] = x.negated_upper;
      }
      reference_is_ready_[j / kLanes] |= !unlike && !changed_by_checks;
      state = BlockState::kDeparted;
      agenda_.charge_departure(j, departure);
      store_square(&bounds_[2 * j], even, odd);
    });
    nonnegative_ = !any(least < 0);
  }

  MIPGPU_INLINE void store_reference(int64_t first, int count) {
    for (int64_t j = first; j < first + count; ++j) {
      for (int odd = 0; odd < 2; ++odd)
        bounds_[2 * j + odd] = splat<Doubles>(plan_.reference[odd][j]);
    }
  }

  void read_sides(bool (&empty)[kLanes]) {
    for_each_block(0, plan_.rows, [&](int64_t i, int count) {
      Doubles even[kLanes], odd[kLanes];
      Doubles least_even = splat<Doubles>(kInf), least_odd = least_even;
      for (int lane = 0; lane < kLanes; ++lane) {
        const Intervals row = io_.read_sides(member(lane), i, count, empty[lane]);
        least_even = min_of(least_even, even[lane] = -row.negated_upper);
        least_odd = min_of(least_odd, odd[lane] = -row.lower);
      }
      store_square(&sides_[2 * i], even, odd);
      agenda_.start_block(i, count, least_even, least_odd, plan_.measures);
    });
  }

  void read_shared_sides(bool (&empty)[kLanes]) {
    bool crossed = false;
    for_each_block(0, plan_.rows, [&](int64_t i, auto count) {
      const Intervals row = io_.read_sides(0, i, count, crossed);
      agenda_.start_block(i, count, -row.negated_upper, -row.lower, plan_.measures);
    });
    std::fill_n(empty, kLanes, crossed);
  }

  void write_bounds() {
    const MemberIo<T> io = io_;
    const int64_t first = first_, size = size_;
    for_each_block(0, plan_.cols, [&](int64_t j, auto count) MIPGPU_INLINE_LAMBDA {
      if (block_state_[j / kLanes] == BlockState::kAtReference) {
        const Intervals reference = Intervals::of_reference(plan_, j);
        for (int lane = 0; lane < size; ++lane) {
          io.prefetch_result(first + lane, j);
          io.write_bounds(first + lane, j, count, reference);
        }
        return;
      }
      Doubles even[kLanes], odd[kLanes];
#pragma GCC unroll 8
      for (int k = 0; k < kLanes; ++k)
        even[k] = bounds_[2 * (j + k)], odd[k] = bounds_[2 * (j + k) + 1];
      transpose(even);
      transpose(odd);
#pragma GCC unroll 8
      for (int lane = 0; lane < kLanes; ++lane) {
        if (lane == size) break;
        io.prefetch_result(first + lane, j);
        io.write_bounds(first + lane, j, count, {even[lane], odd[lane]});
      }
    });
  }

  MIPGPU_INLINE Doubles side_of(int64_t half) const {
    if (!shared_sides_) return sides_[half];
    return splat<Doubles>(half & 1 ? -batch_.lhs.data[half >> 1] : batch_.rhs.data[half >> 1]);
  }

  void finish(Mask lanes, Status status) {
    for (unsigned bits = bits_of(lanes & running_); bits; bits &= bits - 1) {
      batch_.status[first_ + __builtin_ctz(bits)] = status;
      batch_.rounds[first_ + __builtin_ctz(bits)] = round_;
    }
    running_ &= ~lanes;
  }

  void run_rounds() {
    while (any(running_) && round_ < max_rounds_) {
      if (meter_.requested_after(1 + plan_.rows / 8)) return finish(running_, kTimeLimit);
      ++round_;
      changed_ = 0;
      agenda_.start_round();
      for (int64_t block = 0; unsigned due = agenda_.find(block); ++block) {
        work_ = 0;
        while (due) {
          const int64_t bit = __builtin_ctz(due), half = block * Agenda::kBlockHalves + bit;
          due &= due - 1;
          // The visit of the even half may have found the odd one quiet.
          if (agenda_[half] < 0 && visit(half)) due = agenda_.due(block) & ~1u << bit;
        }
        if (meter_.requested_after(work_)) return finish(running_, kTimeLimit);
        if (!any(running_)) return;
      }
      finish(lanes_of(~changed_), kOptimal);
    }
    finish(running_, kIterationLimit);
  }

  MIPGPU_INLINE Terms term(int64_t k, int64_t odd) const {
    const int64_t literal = plan_.literal(k) ^ odd;
    return {abs_of(splat<Doubles>(plan_.value[k])), bounds_[literal], bounds_[literal ^ 1]};
  }

  // In the order of RowVisitor, so that a member has the same result in a tile as alone.
  MIPGPU_INLINE Activity<Doubles> sum_long(int64_t begin, int64_t end, int64_t odd,
                                           RowRange& range) const {
    Doubles finite[kLanes], magnitude[kLanes], infinite{};
#pragma GCC unroll 8
    for (int part = 0; part < kLanes; ++part) finite[part] = magnitude[part] = Doubles{};
    for (int64_t k = begin; k < end; k += kLanes) {
#pragma GCC unroll 8
      for (int part = 0; part < kLanes; ++part) {
        if (k + part == end) break;
        // The terms ahead, in this row or the next, are seldom in the nearest cache.
        const Doubles* ahead = bounds_ + 2 * int64_t{plan_.column[k + part + kPlanPadding - 1]};
        __builtin_prefetch(ahead), __builtin_prefetch(ahead + 1);
        const Terms terms = term(k + part, odd);
        Activity<Doubles> sum{finite[part], magnitude[part], infinite};
        sum.add(terms.weight, terms.own);
        range.add(terms);
        finite[part] = sum.finite, magnitude[part] = sum.magnitude, infinite = sum.infinite;
      }
    }
    return {sum_as_fold_both(finite), sum_as_fold_both(magnitude), infinite};
  }

  MIPGPU_INLINE bool first_terms_cover(int64_t half, int64_t begin, int64_t end) {
    if (!nonnegative_ || !has_only_odd_literals(plan_.measures.signs[half >> 1], half & 1))
      return false;
    RowRange range;
    for (int64_t k = begin, count = 8; 2 * count < end - begin; count *= 2) {
      for (; k < begin + count; ++k) range.add(term(k, half & 1));
      if (find_quiet(half, range.negated_even + range.reach, false)) return true;
    }
    return false;
  }

  // Gives a half row a budget if it is quiet in all the lanes that run.
  MIPGPU_INLINE bool find_quiet(int64_t half, Doubles headroom, bool is_short) {
    const Doubles spare = running_ ? side_of(half) + headroom : splat<Doubles>(kInf);
    if (bits_at_most(Doubles{}, spare) != kEveryLane) return false;
    // The least spare of a short row is not worth finding.
    agenda_[half] =
        is_short ? 0
                 : budget_for<double>(min_of_lanes(spare), plan_.measures.per_weight[half >> 1]);
    return true;
  }

  // Says whether it changed a bound.
  MIPGPU_INLINE bool visit(int64_t half) {
    const int64_t begin = plan_.begin(half >> 1), end = plan_.end(half >> 1);
    const bool is_short = end - begin <= kShortRow;
    work_ += kRowCost + end - begin;
    // Its even half is this one.
    RowRange range;
    Activity<Doubles> activity;
    if (is_short) {
      for (int64_t k = begin; k < end; ++k) {
        const Terms terms = term(k, half & 1);
        activity.add(terms.weight, terms.own);
        range.add(terms);
      }
    } else {
      if (first_terms_cover(half, begin, end)) return false;
      activity = sum_long(begin, end, half & 1, range);
    }
    if (agenda_[half ^ 1] < 0) find_quiet(half ^ 1, range.negated_odd + range.reach, is_short);
    if (find_quiet(half, range.negated_even + range.reach, is_short)) return false;

    const Doubles side = side_of(half);
    const auto slack = Slack<Doubles>::of(activity, side, tol_);
    const Mask awake = running_ & (activity.infinite <= 1) & (side < kInfiniteBound);
    agenda_[half] = any(awake) ? 0 : kDormant;
    const Mask biting = awake & (range.reach < slack.excess);
    if (!any(biting)) return false;
    const Mask violated = biting & slack.violated(side, tol_);
    if (any(violated)) finish(violated, kInfeasible);
    return tighten(begin, end, half & 1, slack, biting & ~violated);
  }

  MIPGPU_INLINE bool tighten(int64_t begin, int64_t end, int64_t odd, const Slack<Doubles>& slack,
                             Mask lanes) {
    const PlanRows rows = plan_;
    Doubles* bounds = bounds_;
    const Tolerances<Doubles> tol = tol_;
    const Doubles needed = lanes ? reach_to_gain(slack) : splat<Doubles>(-kInf);
    unsigned changed = 0;
    for (int64_t k = begin; k < end; ++k) {
      const int64_t literal = rows.literal(k) ^ odd, target = literal ^ 1, j = literal >> 1;
      const Doubles weight = abs_of(splat<Doubles>(rows.value[k])), own = bounds[literal],
                    old = bounds[target];
      const Doubles reach = negated_reach(weight, own, old);
      if (!bits_below(reach, needed)) continue;
      const Doubles bound = batch_.integrality && batch_.integrality[j]
                                ? slack.candidate(weight, own, true, tol)
                                : slack.candidate(weight, own, false, tol);
      const Doubles next = (reach < needed) & improves(bound, old, tol) ? bound : old;
      const unsigned better = bits_below(old, next);
      if (!better) continue;
      bounds[target] = next;
      changed |= better;
      block_state_[static_cast<uint64_t>(j) / kLanes] = BlockState::kTightened;
      work_ += agenda_.charge(target, min_of_lanes(old < next ? old - next : Doubles{}));
    }
    changed_ |= changed;
    return changed;
  }

  const PropagationPlan plan_;
  const PropagationBatch<T> batch_;
  const MemberIo<T> io_;
  const Tolerances<Doubles> tol_;
  const int32_t max_rounds_;
  const bool shared_sides_;
  StopMeter meter_;
  Buffer<BlockState> block_state_;
  Buffer<bool> reference_is_ready_;  // by block: whether it has passed ready_bounds() unchanged
  Buffer<char> memory_;
  Doubles* bounds_;  // by literal
  Doubles* sides_;   // by half row, if the members' sides differ
  Agenda agenda_;
  int64_t first_ = 0, work_ = 0;
  int size_ = 0;
  bool nonnegative_ = false;  // whether no variable of any lane can be negative
  int32_t round_ = 0;
  Mask running_{};
  unsigned changed_ = 0;  // the lanes that this round has changed
};

}  // namespace mipgpu::cpu::MIPGPU_LEVEL
