// Propagates one batch member at a time. Rows are visited in order, each seeing the changes before
// it, as in the textbook algorithm; those that cannot do anything are left out. In the parallel
// order, changes are held back until the end of the round.
#pragma once

#include <vector>

#include "cpu/propagation/budgets.h"
#include "cpu/propagation/visit.h"

namespace mipgpu::cpu::MIPGPU_LEVEL {

template <class T>
class SinglePropagator {
 public:
  SinglePropagator(const PropagationPlan& plan, const PropagationBatch<T>& batch,
                   const PropagationOptions& options, Stop& stop)
      : plan_(plan),
        batch_(batch),
        io_(batch, options),
        tol_(Tolerances<double>::of<T>(options)),
        max_rounds_(options.max_rounds),
        stop_(stop),
        bounds_(2 * (plan.cols + 1)),
        departed_(ceil_div(plan.cols, kLanes)),
        budgets_(plan),
        parallel_(options.order == Order::kParallel),
        proposed_(parallel_ ? 2 * plan.cols : 0, -kInf) {}

  // `round_ends`, if given, receives the Stop's clock at the end of each round.
  void run(int64_t member, const Threads& threads, std::vector<double>* round_ends = nullptr) {
    member_ = member;
    batch_.rounds[member] = 0;
    std::atomic<bool> empty{false};
    std::atomic<int64_t> departed_terms{0};
    in_parts(threads, int64_t{plan_.rows} + plan_.cols, [&](int part, int parts) {
      const auto edge = [&](int32_t size, int k) {
        return k == parts ? size
                          : static_cast<int32_t>(int64_t{size} * k / parts) / kLanes * kLanes;
      };
      bool found_empty = false;
      departed_terms +=
          read_bounds(edge(plan_.cols, part), edge(plan_.cols, part + 1), found_empty);
      read_sides(edge(plan_.rows, part), edge(plan_.rows, part + 1), plan_.headroom, found_empty);
      if (found_empty) empty = true;
    });
    if (empty) {
      batch_.status[member] = kInfeasible;
      return;
    }
    const bool far_from_reference = departed_terms > plan_.row_start[plan_.rows] / 4;
    if (far_from_reference) measure_afresh(threads);
    round_down([&] {
      if (!far_from_reference && departed_terms > 0) charge_departures();
      batch_.status[member] = run_rounds(batch_.rounds[member], round_ends);
      if (!apply_proposals()) batch_.status[member] = kInfeasible;
    });
  }

 private:
  // Returns the number of terms in the columns that differ from the reference.
  int64_t read_bounds(int32_t begin, int32_t end, bool& empty) {
    const MemberIo<T> io = io_;
    const PropagationPlan plan = plan_;
    double* bounds = bounds_.data();
    uint8_t* departed = departed_.data();
    int64_t terms = 0;
    for_each_block(begin, end, [&, member = member_](int32_t j, auto count) MIPGPU_INLINE_LAMBDA {
      const Intervals x = io.read_bounds(member, j, count, empty);
      store_pairs(bounds + 2 * j, x.lower, x.negated_upper, count);
      Departure departure;
      departure.add(plan, j, x);
      departed[j / kLanes] = static_cast<uint8_t>(departure.columns());
      for (unsigned lanes = departure.columns(); lanes; lanes &= lanes - 1) {
        const int32_t* start = plan.col_start + j + __builtin_ctz(lanes);
        terms += start[1] - start[0];
      }
    });
    return terms;
  }

  void read_sides(int32_t begin, int32_t end, float* const (&headroom)[2], bool& empty) {
    const MemberIo<T> io = io_;
    for_each_block(begin, end, [&, member = member_](int32_t i, auto count) MIPGPU_INLINE_LAMBDA {
      const Intervals row = io.read_sides(member, i, count, empty);
      budgets_.start_rows(i, count, -row.negated_upper, -row.lower, headroom);
    });
  }

  void measure_afresh(const Threads& threads) {
    Buffer<float> measured(2 * plan_.rows);
    float* const headroom[2] = {measured.data(), measured.data() + plan_.rows};
    measure_rows(plan_, bounds_.data(), headroom, threads);
    bool empty = false;
    round_down([&] { read_sides(0, plan_.rows, headroom, empty); });
  }

  void charge_departures() {
    for (size_t block = 0; block < departed_.size(); ++block) {
      for (unsigned lanes = departed_[block]; lanes; lanes &= lanes - 1) {
        const auto j = static_cast<int32_t>(block * kLanes + __builtin_ctz(lanes));
        const double drop[2] = {plan_.reference[0][j] - bounds_[2 * j],
                                plan_.reference[1][j] - bounds_[2 * j + 1]};
        budgets_.charge_column(j, drop[0], drop[1], drop[0] > 0 || drop[1] > 0);
      }
    }
  }

  Status run_rounds(int32_t& rounds, std::vector<double>* round_ends) {
    StopMeter meter(stop_);
    while (rounds < max_rounds_) {
      if (meter.requested_after(1 + plan_.rows / 8)) return kTimeLimit;
      ++rounds;
      changed_ = false;
      for (int32_t half = 0; budgets_.find(half); ++half) {
        work_ = kRowCost;
        if (!visit(half)) return kInfeasible;
        if (meter.requested_after(work_)) return kTimeLimit;
      }
      if (!apply_proposals()) return kInfeasible;
      if (round_ends) round_ends->push_back(stop_.seconds());
      if (!changed_) return kOptimal;
    }
    return kIterationLimit;
  }

  // Returns false if the half row is violated.
  MIPGPU_INLINE bool visit(int32_t half) {
    const int32_t row = half >> 1;
    const double side = half & 1 ? -batch_.lhs[member_][row] : batch_.rhs[member_][row];
    work_ += plan_.row_start[row + 1] - plan_.row_start[row];
    return visit_half_row(plan_, bounds_.data(), batch_.integrality, tol_, half, side,
                          budgets_[half], [&](int32_t literal, double bound) MIPGPU_INLINE_LAMBDA {
                            parallel_ ? propose(literal, bound) : set_bound(literal, bound);
                          });
  }

  void propose(int32_t literal, double bound) {
    if (proposed_[literal] == -kInf && proposed_[literal ^ 1] == -kInf)
      proposed_columns_.push_back(literal >> 1);
    proposed_[literal] = max_of(proposed_[literal], bound);
  }

  MIPGPU_INLINE void set_bound(int32_t literal, double bound) {
    work_ += budgets_.charge(literal, bounds_[literal] - bound);
    bounds_[literal] = bound;
    io_.write_bound(member_, literal, bound);
    changed_ = true;
  }

  // Returns false if two proposals for one variable contradict each other.
  bool apply_proposals() {
    bool empty = false;
    for (const int32_t j : proposed_columns_) {
      double next[2];
      for (int odd = 0; odd < 2; ++odd) {
        next[odd] = max_of(bounds_[2 * j + odd], std::exchange(proposed_[2 * j + odd], -kInf));
      }
      empty |= settle_domain(next[0], next[1], batch_.integrality && batch_.integrality[j], tol_);
      for (int odd = 0; odd < 2; ++odd) {
        if (next[odd] > bounds_[2 * j + odd]) set_bound(2 * j + odd, next[odd]);
      }
    }
    proposed_columns_.clear();
    return !empty;
  }

  const PropagationPlan plan_;
  const PropagationBatch<T> batch_;
  const MemberIo<T> io_;
  const Tolerances<double> tol_;
  const int32_t max_rounds_;
  Stop& stop_;
  Buffer<double> bounds_;     // by literal
  Buffer<uint8_t> departed_;  // by block of kLanes columns
  Budgets budgets_;
  const bool parallel_;
  Buffer<double> proposed_;  // by literal; -inf between rounds
  std::vector<int32_t> proposed_columns_;
  int64_t member_ = 0, work_ = 0;
  bool changed_ = false;
};

}  // namespace mipgpu::cpu::MIPGPU_LEVEL
