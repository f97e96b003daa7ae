// Propagates one batch member at a time. Rows are visited in order, each seeing the changes before
// it, as in the textbook algorithm; those that cannot do anything are left out. In the parallel
// order, changes are held back until the end of the round.
//
// With a plan, a member starts from the reference box. Without one, it reads the user's arrays, and
// lists their columns only if the rounds go on for long enough to repay that.
#pragma once

#include <vector>

#include "cpu/memory.h"
#include "cpu/propagation/late_index.h"
#include "cpu/propagation/measure.h"
#include "cpu/propagation/visit.h"

namespace mipgpu::cpu::MIPGPU_LEVEL {

// Whether it is cheaper to measure the rows again than to charge for the departures from a plan's
// reference, which would take this much work.
inline bool is_far(const PropagationPlan& plan, int64_t departure_work) {
  return 4 * departure_work > plan.nnz + int64_t{kRowCost} * plan.rows;
}

template <class T, class Index, class Value>
class SinglePropagator {
 public:
  // `plan` is null, or has `matrix` as its rows.
  SinglePropagator(const Rows<Index, Value>& matrix, const PropagationPlan* plan,
                   const PropagationBatch<T>& batch, const PropagationOptions& options, Stop& stop)
      : matrix_(matrix),
        plan_(plan),
        batch_(batch),
        io_(batch, options),
        tol_(Tolerances<double>::of<T>(options)),
        visitor_(matrix, batch.integrality, tol_),
        late_index_(matrix),
        max_rounds_(options.max_rounds),
        parallel_(options.order == Order::kParallel),
        stop_(stop),
        meter_(stop),
        log_capacity_(plan ? 0 : column_allowance() / (kRowCost + matrix.nnz / (matrix.cols + 1))) {
    memory_ = allocate_laid_out([&](Layout& layout) {
      bounds_ = layout.next<double>(2 * (int64_t{matrix.cols} + kLanes));
      block_state_ = layout.next<BlockState>(ceil_div(matrix.cols, kLanes));
      measured_ = RowMeasures::place(layout, matrix.rows);
      agenda_ = Agenda(layout, matrix.rows);
      logged_literal_ = layout.next<int32_t>(log_capacity_ + kLanes);
      logged_drop_ = layout.next<float>(log_capacity_ + kLanes);
      proposed_ = layout.next<double>(parallel_ ? 2 * int64_t{matrix.cols} : 0);
      if (!plan) late_index_.place(layout);
    });
    std::fill_n(block_state_, ceil_div(matrix.cols, kLanes), BlockState::kDeparted);
    if (parallel_) std::fill_n(proposed_, 2 * int64_t{matrix.cols}, -kInf);
    if (plan) use_index(plan->columns);
  }

  // Returns false, with no result, if there is no plan and the matrix is not tidy. `round_ends`, if
  // given, receives the Stop's clock at the end of each round.
  bool run(int64_t member, const Threads& threads, std::vector<double>* round_ends = nullptr) {
    member_ = member;
    lhs_ = batch_.lhs[member], rhs_ = batch_.rhs[member];
    std::atomic<bool> empty{false}, negative{false};
    std::atomic<int64_t> departed_terms{0};
    in_ranges(threads, matrix_.cols, [&](int32_t begin, int32_t end) {
      departed_terms += read_bounds(begin, end, empty, negative);
    });
    const bool from_reference = plan_ && !is_far(*plan_, departed_terms);
    const CoverSides<T> sides = negative ? CoverSides<T>{} : CoverSides<T>{lhs_, rhs_};
    if (!from_reference && !measure_rows(matrix_, bounds_, measured_, sides, threads)) return false;
    const RowMeasures& measures = from_reference ? plan_->measures : measured_;
    per_weight_ = measures.per_weight;
    visitor_.look_at(bounds_, measures, !negative);
    agenda_.restart();
    in_ranges(threads, matrix_.rows,
              [&](int32_t begin, int32_t end) { read_sides(begin, end, measures, empty); });
    if (from_reference && departed_terms > 0) round_down([&] { charge_departures(); });

    batch_.rounds[member] = 0;
    const auto rounds = [&] {
      batch_.status[member] = empty ? kInfeasible : run_rounds(round_ends);
    };
    const bool use_help =
        !plan_ && batch_.size == 1 && parts_for(threads, matrix_.nnz, kTermsWorthHelp) > 1;
    use_help ? late_index_.with_help(threads, rounds) : rounds();
    round_down([&] { write_tightened(); });
    return true;
  }

 private:
  static constexpr int64_t kTermsWorthHelp = 8192;

  // Takes what a visit finds.
  struct Sink {
    SinglePropagator& owner;

    MIPGPU_INLINE void operator()(int64_t literal, double bound) const {
      owner.parallel_ ? owner.propose(literal, bound) : owner.set_bound(literal, bound);
    }

    MIPGPU_INLINE void operator()(const Improvements& found) const {
      if (owner.parallel_ || owner.agenda_.walks_columns()) return found.one_by_one(*this);
      owner.set_bounds(found);
    }
  };

  // Beyond this, walking the changed columns costs more than another visit of every row.
  int64_t column_allowance() const { return 2 * (matrix_.nnz + int64_t{kRowCost} * matrix_.rows); }

  void use_index(const Columns& columns) {
    agenda_.use_index(columns, column_allowance());
    log_capacity_ = 0;
  }

  // Calls work(begin, end) over whole blocks of 0 ... size - 1, with rounding down.
  template <class Work>
  static void in_ranges(const Threads& threads, int32_t size, Work work) {
    constexpr int64_t kElementsPerThread = 1 << 14;
    const int parts = parts_for(threads, size, kElementsPerThread);
    run_parts(threads, parts, [&](int part) {
      const auto edge = [&](int k) {
        return k == parts ? size
                          : static_cast<int32_t>(int64_t{size} * k / parts) / kLanes * kLanes;
      };
      round_down([&] { work(edge(part), edge(part + 1)); });
    });
  }

  // Returns the cost of charging for the columns that differ from the reference.
  int64_t read_bounds(int32_t begin, int32_t end, std::atomic<bool>& any_empty,
                      std::atomic<bool>& any_negative) {
    const MemberIo<T> io = io_;
    const int64_t member = member_;
    double* bounds = bounds_;
    BlockState* state = block_state_;
    bool empty = false;
    int64_t cost = 0;
    Doubles least{};
    const auto take = [&](const Intervals& given, int64_t j, int count) MIPGPU_INLINE_LAMBDA {
      const Intervals x = io.ready_bounds(given, member, j, count, empty);
      store_pairs(bounds + 2 * j, x.lower, x.negated_upper);
      least = min_of(least, x.lower);
      return x;
    };
    if (!plan_) {
      for_each_block(begin, end, [&](int64_t j, auto count) MIPGPU_INLINE_LAMBDA {
        take(io.given_bounds(member, j, count), j, count);
      });
      std::fill(state + begin / kLanes, state + ceil_div(end, kLanes), BlockState::kTightened);
    } else {
      const PropagationPlan plan = *plan_;
      for_each_block(begin, end, [&](int64_t j, auto count) MIPGPU_INLINE_LAMBDA {
        const Intervals given = io.given_bounds(member, j, count),
                        reference = Intervals::of_reference(plan, j);
        if (state[j / kLanes] == BlockState::kAtReference && !given.lanes_unlike(reference)) {
          least = min_of(least, given.lower);
          return io.write_bounds(member, j, count, given);
        }
        const Intervals x = take(given, j, count);
        io.write_bounds(member, j, count, x);
        unsigned lanes = x.lanes_unlike(reference);
        state[j / kLanes] = lanes ? BlockState::kDeparted : BlockState::kAtReference;
        for (; lanes; lanes &= lanes - 1)
          cost += kRowCost + plan.columns.length(j + __builtin_ctz(lanes));
      });
    }
    if (empty) any_empty = true;
    if (any(least < 0)) any_negative = true;
    return cost;
  }

  void read_sides(int32_t begin, int32_t end, const RowMeasures measures,
                  std::atomic<bool>& any_empty) {
    const MemberIo<T> io = io_;
    const int64_t member = member_;
    Agenda agenda = agenda_;
    bool empty = false;
    for_each_block(begin, end, [&](int64_t i, auto count) MIPGPU_INLINE_LAMBDA {
      const Intervals row = io.read_sides(member, i, count, empty);
      agenda.start_block(i, count, -row.negated_upper, -row.lower, measures);
    });
    if (empty) any_empty = true;
  }

  void charge_departures() {
    for (int32_t j = 0; j < matrix_.cols; j += kLanes) {
      if (block_state_[j / kLanes] == BlockState::kAtReference) continue;
      Departure departure;
      departure.add(Intervals::of_reference(*plan_, j), Intervals::of_pairs(bounds_ + 2 * j));
      agenda_.charge_departure(j, departure);
    }
  }

  void write_tightened() {
    const MemberIo<T> io = io_;
    for_each_block(0, matrix_.cols,
                   [&, member = member_, state = block_state_](int64_t j, auto count)
                       MIPGPU_INLINE_LAMBDA {
                         if (state[j / kLanes] != BlockState::kTightened) return;
                         io.write_bounds(member, j, count, Intervals::of_pairs(bounds_ + 2 * j));
                       });
  }

  Status run_rounds(std::vector<double>* round_ends) {
    for (int32_t& rounds = batch_.rounds[member_]; rounds < max_rounds_;) {
      if (rounds > 0 && changes_ <= log_capacity_) take_late_index();
      if (meter_.requested_after(1 + matrix_.rows / 8)) return kTimeLimit;
      ++rounds;
      Status status = kOptimal;
      round_down([&] {
        status = run_round();
        if (parallel_ && !apply_proposals()) status = kInfeasible;
      });
      if (status != kOptimal) return status;
      if (round_ends) round_ends->push_back(stop_.seconds());
      if (changes_ == 0) return kOptimal;
    }
    return kIterationLimit;
  }

  // Between rounds, if the last one's changes are all in the log.
  void take_late_index() {
    const std::optional<Columns> columns = late_index_.fetch(visit_work_);
    if (!columns) return;
    use_index(*columns);
    agenda_.forgive();
    round_down([&] {
      for (int64_t k = 0; k < changes_; ++k) agenda_.charge(logged_literal_[k], logged_drop_[k]);
    });
  }

  // Returns kOptimal if it got to the end.
  Status run_round() {
    changes_ = 0;
    agenda_.start_round();
    for (int64_t block = 0; unsigned due = agenda_.find(block); ++block) {
      const int64_t first_row = block * kLanes;
      if (__builtin_popcount(due) > 2 && is_run_of_pairs(matrix_, first_row)) {
        const Pairs pairs(matrix_, bounds_, matrix_.begin(first_row));
        due = agenda_.renew_block(block, load_doubles(rhs_ + first_row),
                                  -load_doubles(lhs_ + first_row), pairs.headroom,
                                  per_weight_ + first_row);
        work_ += 4 * kLanes;
      }
      while (due) {
        const int64_t bit = __builtin_ctz(due), half = 2 * first_row + bit, row = half >> 1;
        due &= due - 1;
        // The visit of the even half may have found the odd one quiet.
        if (agenda_[half] >= 0) continue;
        const int64_t changes_before = changes_;
        work_ += 3 * kRowCost;
        if (!visitor_.visit(half, Pair{rhs_[row], -lhs_[row]}, &agenda_[2 * row], Sink{*this}))
          return kInfeasible;
        if (changes_ != changes_before) due = agenda_.due(block) & ~1u << bit;
      }
      work_ += visitor_.take_work();
      late_index_.note(visit_work_ += work_);
      if (meter_.requested_after(std::exchange(work_, 0))) return kTimeLimit;
    }
    return kOptimal;
  }

  MIPGPU_INLINE void set_bound(int64_t literal, double bound) {
    const double drop = std::exchange(bounds_[literal], bound) - bound;
    work_ += agenda_.charge(literal, drop);
    if (changes_ < log_capacity_) {
      logged_literal_[changes_] = static_cast<int32_t>(literal),
      logged_drop_[changes_] = charge_for(drop);
    }
    ++changes_;
    mark_tightened(literal);
  }

  // The same for several bounds, whose charges go to all rows.
  MIPGPU_INLINE void set_bounds(const Improvements& found) {
    const Doubles drops = lanes_of(found.lanes)
                              ? max_of(found.old - found.bound, splat<Doubles>(-2.0 * kDormant))
                              : Doubles{};
    const Mask odd = (found.literal & 1) != 0;
    agenda_.charge_all(fold_both(odd ? Doubles{} : drops, odd ? drops : Doubles{}, Plus()));
    if (changes_ < log_capacity_) {
      store_compressed(logged_literal_ + changes_,
                       __builtin_convertvector(found.literal, Vector<int32_t, kLanes>),
                       found.lanes);
      store_compressed(logged_drop_ + changes_, narrow<float>(drops), found.lanes);
    }
    changes_ += __builtin_popcount(found.lanes);
    scatter(bounds_, found.literal, found.bound, found.lanes);
    if (plan_) found.one_by_one([&](int64_t literal, double) { mark_tightened(literal); });
  }

  MIPGPU_INLINE void mark_tightened(int64_t literal) {
    block_state_[static_cast<uint64_t>(literal) / (2 * kLanes)] = BlockState::kTightened;
  }

  __attribute__((noinline)) void propose(int32_t literal, double bound) {
    if (proposed_[literal] == -kInf && proposed_[literal ^ 1] == -kInf)
      proposed_columns_.push_back(literal >> 1);
    proposed_[literal] = max_of(proposed_[literal], bound);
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

  const Rows<Index, Value> matrix_;
  const PropagationPlan* const plan_;
  const PropagationBatch<T> batch_;
  const MemberIo<T> io_;
  const Tolerances<double> tol_;
  RowVisitor<Index, Value> visitor_;
  LateIndex<Index, Value> late_index_;
  const int32_t max_rounds_;
  const bool parallel_;
  Stop& stop_;
  StopMeter meter_;

  Buffer<char> memory_;
  double* bounds_;  // by literal
  BlockState* block_state_;
  RowMeasures measured_;
  Agenda agenda_;
  // This round's first changes, as long as there is no index.
  int32_t* logged_literal_;
  float* logged_drop_;
  int64_t log_capacity_;
  double* proposed_;  // by literal; -inf between rounds
  std::vector<int32_t> proposed_columns_;

  int64_t member_ = 0;
  const T *lhs_ = nullptr, *rhs_ = nullptr;
  const float* per_weight_ = nullptr;
  int64_t changes_ = 0, work_ = 0, visit_work_ = 0;
};

}  // namespace mipgpu::cpu::MIPGPU_LEVEL
