// Decides which half rows need a visit. It affects the time taken, never a result.
//
// Each half row has a budget: by how much the bounds of its literals may rise in total before it
// could tighten anything. It is due for a visit once its budget is negative. A rise is charged in
// one of two ways:
//  - through the column index, to the half rows that it is in;
//  - to every half row that has a literal of its parity. This needs no index and takes constant
//    time, since a block of kLanes rows catches up on such charges only when a round reaches it.
// All of it rounds down, so no visit is missed.
#pragma once

#include "cpu/propagation/member_io.h"
#include "cpu/row_parts.h"

namespace mipgpu::cpu::MIPGPU_LEVEL {

// The budget of a half row with two infinite terms. Only the loss of an infinite bound uses it up.
inline constexpr float kDormant = 1e30f;

// The budget of a half row that was not quiet when it was measured.
inline constexpr float kLoud = -std::numeric_limits<float>::infinity();

// `spare` is a half row's side plus its headroom.
template <class V>
MIPGPU_INLINE V budget_for(V spare, V per_weight) {
  return spare >= 0 ? min_of(spare * per_weight, splat<V>(kDormant)) : splat<V>(kLoud);
}

// For the two halves of a row that has been measured again.
MIPGPU_INLINE void raise_budgets(float* budgets, Pair spare, float per_weight) {
  using Floats = Vector<float, 2>;
  const Pair renewed = budget_for(spare, splat<Pair>(per_weight));
  store(budgets, max_of(load<Floats>(budgets), __builtin_convertvector(renewed, Floats)));
}

// What a change of a bound, given as old - new, adds to a budget.
MIPGPU_INLINE float charge_for(double drop) {
  return static_cast<float>(max_of(drop, -2.0 * kDormant));
}

class Agenda {
 public:
  static constexpr int kBlockHalves = 2 * kLanes;

  Agenda() = default;
  Agenda(Layout& layout, int32_t rows)
      : blocks_(ceil_div(rows, kLanes)),
        budget_(layout.next<float>(int64_t{blocks_} * kBlockHalves)),
        caught_up_(layout.next<Totals>(blocks_)),
        signs_(layout.next<uint8_t>(blocks_)) {}

  // A round may spend `allowance` on walking columns. Beyond it, visiting more rows is cheaper.
  void use_index(const Columns& columns, int64_t allowance) {
    columns_ = columns;
    allowance_ = credit_ = allowance;
  }

  // Before start_block() for a new member.
  void restart() {
    total_ = Totals{};
    rounds_behind_ = 0;
    credit_ = allowance_;
  }

  // Sets the budgets of the block of rows from i, which has `count` of them. The measures may be
  // read to the end of the block, which Layout's alignment allows.
  MIPGPU_INLINE void start_block(int64_t i, int count, Doubles even_side, Doubles odd_side,
                                 const RowMeasures& measures) {
    if (count < kLanes) {
      even_side = first_lanes(count) ? even_side : splat<Doubles>(kInf);
      odd_side = first_lanes(count) ? odd_side : splat<Doubles>(kInf);
    }
    const Budgets sides = sides_of(even_side, odd_side), unbounded = splat<Budgets>(kInf);
    const Budgets budgets =
        budgets_for(sides, load<Budgets>(measures.headroom + 2 * i), measures.per_weight + i);
    store(budget_ + 2 * i, sides < unbounded ? budgets : unbounded);

    constexpr uint64_t kEachByte = 0x0101010101010101;
    const uint64_t signs = load_bytes(measures.signs + i, count);
    signs_[i / kLanes] = (signs & kEachByte * kHasPositive ? kHasPositive : 0) |
                         (signs & kEachByte * kHasNegative ? kHasNegative : 0);
    caught_up_[i / kLanes] = Pair{};
  }

  // For a whole block that is up to date, and has been measured again. Gives the half rows due.
  MIPGPU_INLINE unsigned renew_block(int64_t block, Doubles even_side, Doubles odd_side,
                                     Vector<float> headroom, const float* per_weight) {
    float* budgets = budget_ + block * kBlockHalves;
    const Budgets old = load<Budgets>(budgets);
    const Budgets renewed = budgets_for(sides_of(even_side, odd_side), headroom, per_weight);
    store(budgets, old < 0 ? renewed : max_of(old, renewed));
    return negative(block);
  }

  // Only for a half row whose block is up to date.
  MIPGPU_INLINE float& operator[](int64_t half) { return budget_[half]; }

  MIPGPU_INLINE bool walks_columns() const { return credit_ > 0; }

  // `drops` are those of even and of odd literals.
  MIPGPU_INLINE void charge_all(Pair drops) {
    total_ += drops;
    rounds_behind_ = 2;
  }

  // Charges for a change of `literal`'s bound, given as old - new. Returns the work done.
  MIPGPU_INLINE int64_t charge(int64_t literal, double drop) {
    if (!walks_columns()) {
      static constexpr Pair kByParity[] = {{1, 0}, {0, 1}};
      charge_all(kByParity[literal & 1] * max_of(drop, -2.0 * kDormant));
      return 1;
    }
    const int32_t* first = columns_.half_row + columns_.start[literal >> 1];
    const int32_t* last = columns_.half_row + columns_.start[(literal >> 1) + 1];
    const float amount = charge_for(drop);
    float* budget = budget_;
    for (const int32_t* half = first; half != last; ++half)
      budget[static_cast<uint32_t>(*half ^ (literal & 1))] += amount;
    credit_ -= kRowCost + (last - first);
    return last - first;
  }

  MIPGPU_INLINE void charge_departure(int32_t first_column, const Departure& departure) {
    for (int odd = 0; odd < 2; ++odd) {
      for (unsigned lanes = bits_below(departure.drop[odd], Doubles{}); lanes; lanes &= lanes - 1) {
        const int lane = __builtin_ctz(lanes);
        charge(2 * (first_column + lane) + odd, departure.drop[odd][lane]);
      }
    }
  }

  // Between rounds: drops what blocks have yet to catch up on. The caller then charges for the last
  // round's changes again, through the index.
  void forgive() {
    std::fill_n(caught_up_, blocks_, total_);
    rounds_behind_ = 0;
  }

  void start_round() {
    rounds_behind_ = std::max(rounds_behind_ - 1, 0);
    credit_ = allowance_;
  }

  // Moves `block` on to the first one at or after it that has half rows due, and gives their bits.
  MIPGPU_INLINE unsigned find(int64_t& block) {
    if (rounds_behind_) {
      for (; block < blocks_; ++block) {
        if (const unsigned halves = catch_up(block)) return halves;
      }
    } else {
      for (; block < blocks_; ++block) {
        if (const unsigned halves = negative(block)) return halves;
      }
    }
    return 0;
  }

  // Brings a block up to date, and gives the bits of its half rows that are due.
  MIPGPU_INLINE unsigned due(int64_t block) {
    return rounds_behind_ ? catch_up(block) : negative(block);
  }

 private:
  using Budgets = Vector<float>;
  using Totals = Pair;  // of the drops that go to all, by the literal's parity

  static MIPGPU_INLINE Budgets sides_of(Doubles even, Doubles odd) {
    return interleaved(narrow<float>(even), narrow<float>(odd));
  }

  static MIPGPU_INLINE Budgets budgets_for(Budgets sides, Budgets headroom,
                                           const float* per_weight) {
    const auto by_row = load<Vector<float, kLanes>>(per_weight);
    return budget_for(sides + headroom, interleaved(by_row, by_row));
  }

  MIPGPU_INLINE unsigned negative(int64_t block) const {
    return bits_below(load<Budgets>(budget_ + block * kBlockHalves), Budgets{});
  }

  MIPGPU_INLINE unsigned catch_up(int64_t block) {
    const Totals missed = total_ - std::exchange(caught_up_[block], total_);
    // A negative value puts an odd literal in the even half, and an even one in the odd half.
    const Pair drops = (signs_[block] & kHasPositive ? missed : Pair{}) +
                       (signs_[block] & kHasNegative ? Pair{missed[1], missed[0]} : Pair{});
    const Budgets budgets =
        load<Budgets>(budget_ + block * kBlockHalves) + repeated_as_floats(drops);
    store(budget_ + block * kBlockHalves, budgets);
    return bits_below(budgets, Budgets{});
  }

  int32_t blocks_ = 0;
  float* budget_ = nullptr;      // by half row
  Totals* caught_up_ = nullptr;  // by block: total_ when it was last brought up to date
  uint8_t* signs_ = nullptr;     // by block: those of its values
  Totals total_{};
  // A charge to all has reached every block by the end of the next round.
  int rounds_behind_ = 0;
  Columns columns_;
  int64_t allowance_ = 0, credit_ = 0;
};

}  // namespace mipgpu::cpu::MIPGPU_LEVEL
