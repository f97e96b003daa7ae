// Propagates a tile of kLanes batch members together, one in each vector lane.
//
// The matrix is read once for the whole tile, and no load is a gather. A half row is visited when
// any member may need it, which leaves the others as they were: no member affects another.
#pragma once

#include "cpu/propagation/budgets.h"
#include "cpu/propagation/rows.h"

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
        bounds_(2 * (plan.cols + kLanes)),
        sides_(shared_sides_ ? 0 : 2 * (plan.rows + kLanes)),
        block_state_(ceil_div(plan.cols, kLanes), kDeparted),
        budgets_(plan) {}

  // Must run with rounding down.
  void run(int64_t first_member) {
    first_ = first_member;
    size_ = static_cast<int>(std::min<int64_t>(kLanes, batch_.size - first_));
    bool empty[kLanes] = {};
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
  // What bounds_ holds for a block of kLanes columns.
  enum BlockState : uint8_t { kAtReference, kDeparted, kTightened };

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
    for_each_block(0, plan_.cols, [&](int32_t j, auto count) {
      Doubles even[kLanes], odd[kLanes];
      Departure departure;
      for (int lane = 0; lane < kLanes; ++lane) {
        io.prefetch(member(lane), j);
        const Intervals x = io.read_bounds(member(lane), j, count, empty[lane]);
        departure.add(plan_, j, x);
        even[lane] = x.lower, odd[lane] = x.negated_upper;
      }
      const BlockState state = departure.columns() ? kDeparted : kAtReference;
      if (std::exchange(block_state_[j / kLanes], state) == kAtReference && state == kAtReference)
        return;
      store_square(&bounds_[2 * j], even, odd);
      for (unsigned columns = departure.columns(); columns; columns &= columns - 1) {
        const int k = __builtin_ctz(columns);
        budgets_.charge_column(j + k, departure.drop[0][k], departure.drop[1][k],
                               departure.looser[k]);
      }
    });
  }

  void read_sides(bool (&empty)[kLanes]) {
    for_each_block(0, plan_.rows, [&](int32_t i, int count) {
      Doubles even[kLanes], odd[kLanes];
      Doubles least_even = splat<Doubles>(kInf), least_odd = least_even;
      for (int lane = 0; lane < kLanes; ++lane) {
        const Intervals row = io_.read_sides(member(lane), i, count, empty[lane]);
        least_even = min_of(least_even, even[lane] = -row.negated_upper);
        least_odd = min_of(least_odd, odd[lane] = -row.lower);
      }
      store_square(&sides_[2 * i], even, odd);
      budgets_.start_rows(i, count, least_even, least_odd, plan_.headroom);
    });
  }

  void read_shared_sides(bool (&empty)[kLanes]) {
    bool crossed = false;
    for_each_block(0, plan_.rows, [&](int32_t i, auto count) {
      const Intervals row = io_.read_sides(0, i, count, crossed);
      budgets_.start_rows(i, count, -row.negated_upper, -row.lower, plan_.headroom);
    });
    std::fill_n(empty, kLanes, crossed);
  }

  void write_bounds() {
    const MemberIo<T> io = io_;
    for_each_block(0, plan_.cols, [&](int32_t j, auto count) {
      if (block_state_[j / kLanes] != kTightened) return;
      Doubles even[kLanes], odd[kLanes];
      for (int k = 0; k < kLanes; ++k)
        even[k] = bounds_[2 * (j + k)], odd[k] = bounds_[2 * (j + k) + 1];
      transpose(even);
      transpose(odd);
      for (int lane = 0; lane < size_; ++lane)
        io.write_bounds(first_ + lane, j, count, {even[lane], odd[lane]});
    });
  }

  MIPGPU_INLINE Doubles side_of(int32_t half) const {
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
      changed_ = Mask{};
      for (int32_t half = 0; budgets_.find(half); ++half) {
        work_ = kRowCost;
        visit(half);
        if (meter_.requested_after(work_)) return finish(running_, kTimeLimit);
      }
      finish(~changed_, kOptimal);
    }
    finish(running_, kIterationLimit);
  }

  MIPGPU_INLINE void visit(int32_t half) {
    const int32_t odd = half & 1;
    const int32_t begin = plan_.row_start[half >> 1], end = plan_.row_start[(half >> 1) + 1];
    const Doubles* bounds = bounds_.data();
    work_ += end - begin;
    Activity<Doubles> activity;
    Doubles reach{};
    for (int32_t k = begin; k < end; ++k) {
      const int32_t literal = plan_.literal[k] ^ odd;
      // The terms ahead, in this row or the next, are seldom in the nearest cache.
      __builtin_prefetch(bounds + plan_.literal[k + kPlanPadding - 1]);
      __builtin_prefetch(bounds + (plan_.literal[k + kPlanPadding - 1] ^ 1));
      const Doubles weight = splat<Doubles>(plan_.weight[k]);
      activity.add(weight, bounds[literal]);
      reach = min_of(reach, negated_reach(weight, bounds[literal], bounds[literal ^ 1]));
    }
    const Doubles side = side_of(half);
    const auto slack = Slack<Doubles>::of(activity, side, tol_);
    const Mask awake = running_ & (activity.infinite <= 1) & (side < kInf);
    const Mask biting = awake & (reach < slack.excess);
    budgets_[half] = any(awake) ? 0 : kDormant;
    if (!any(biting) && end - begin > kShortRow) {
      const double spare = min_of_lanes(awake ? reach - slack.excess : splat<Doubles>(kInf));
      budgets_[half] = budget_for(plan_, half, spare);
    }
    if (!any(biting)) return;
    const Mask violated = slack.violated(side, tol_);
    if (any(violated)) finish(violated, kInfeasible);
    tighten(begin, end, odd, slack, biting & ~violated);
  }

  MIPGPU_INLINE void tighten(int32_t begin, int32_t end, int32_t odd, const Slack<Doubles>& slack,
                             Mask lanes) {
    Doubles* bounds = bounds_.data();
    const Tolerances<Doubles> tol = tol_;
    const Doubles excess = lanes ? min_of(slack.excess, Doubles{}) : splat<Doubles>(-kInf);
    for (int32_t k = begin; k < end; ++k) {
      const int32_t literal = plan_.literal[k] ^ odd, target = literal ^ 1, j = literal >> 1;
      const Doubles weight = splat<Doubles>(plan_.weight[k]), own = bounds[literal],
                    old = bounds[target];
      const Mask promising = is_promising(weight, own, old, excess, tol);
      if (!any(promising)) continue;
      const Doubles bound = batch_.integrality && batch_.integrality[j]
                                ? slack.candidate(weight, own, true, tol)
                                : slack.candidate(weight, own, false, tol);
      const Mask better = promising & improves(bound, old, tol);
      if (!any(better)) continue;
      bounds[target] = better ? bound : old;
      changed_ |= better;
      block_state_[j / kLanes] = kTightened;
      work_ += budgets_.charge(target, min_of_lanes(better ? old - bound : Doubles{}));
    }
  }

  const PropagationPlan plan_;
  const PropagationBatch<T> batch_;
  const MemberIo<T> io_;
  const Tolerances<Doubles> tol_;
  const int32_t max_rounds_;
  const bool shared_sides_;
  StopMeter meter_;
  Buffer<Doubles> bounds_;  // by literal
  Buffer<Doubles> sides_;   // by half row, if the members' sides differ
  Buffer<BlockState> block_state_;
  Budgets budgets_;
  int64_t first_ = 0, work_ = 0;
  int size_ = 0;
  int32_t round_ = 0;
  Mask running_{}, changed_{};
};

}  // namespace mipgpu::cpu::MIPGPU_LEVEL
