// Decides which half rows need a visit.
//
// Each half row has a budget: by how much the bounds of its literals may rise in total before it
// could tighten anything. A rise is taken from the budgets of the rows that it is in, and a row
// waits for a visit once its budget is negative. All of it rounds down, so no visit is missed.
#pragma once

#include "cpu/memory.h"
#include "cpu/propagation/member_io.h"

namespace mipgpu::cpu::MIPGPU_LEVEL {

// The budget of a half row with two infinite terms. Only the loss of an infinite bound uses it up.
inline constexpr float kDormant = 1e30f;

// The budget of a quiet half row. `spare` is its side plus its headroom.
MIPGPU_INLINE float budget_for(const PropagationPlan& plan, int32_t half, double spare) {
  return static_cast<float>(min_of(spare * plan.per_weight[half >> 1], double{kDormant}));
}

// What a change of a bound, given as old - new, adds to a budget.
MIPGPU_INLINE float charge_for(double drop) {
  return static_cast<float>(max_of(drop, -2.0 * kDormant));
}

class Budgets {
 public:
  explicit Budgets(const PropagationPlan& plan)
      : plan_(plan), halves_(2 * plan.rows), budget_(halves_ + kScanWidth) {
    std::fill_n(budget_.data() + halves_, kScanWidth, 0.0f);
  }

  // Sets the budgets of rows i ... i + count - 1, from their halves' sides and headroom.
  MIPGPU_INLINE void start_rows(int32_t i, int count, Doubles even_side, Doubles odd_side,
                                float* const (&headroom)[2]) {
    const Doubles per_weight = load_doubles(plan_.per_weight + i, count);
    const auto budget = [&](Doubles side, const float* room) {
      const Doubles spare = side + load_doubles(room + i, count);
      const Doubles allowed = min_of(spare * per_weight, splat<Doubles>(kDormant));
      return narrow<float>(side == kInf ? side : (spare >= 0 ? allowed : splat<Doubles>(-1)));
    };
    store_pairs(&budget_[2 * i], budget(even_side, headroom[0]), budget(odd_side, headroom[1]),
                count);
  }

  MIPGPU_INLINE float& operator[](int32_t half) { return budget_[half]; }
  MIPGPU_INLINE bool is_waiting(int32_t half) const { return budget_[half] < 0; }

  // Charges for a change of `literal`'s bound, given as old - new. Returns the work done.
  MIPGPU_INLINE int32_t charge(int32_t literal, double drop) {
    const int32_t* first = plan_.half_row + plan_.col_start[literal >> 1];
    const int32_t* last = plan_.half_row + plan_.col_start[(literal >> 1) + 1];
    const float amount = charge_for(drop);
    float* budget = budget_.data();
    for (const int32_t* half = first; half != last; ++half) budget[*half ^ (literal & 1)] += amount;
    return static_cast<int32_t>(last - first);
  }

  // Charges for a column that differs from the reference box. A looser one wakes all its rows.
  MIPGPU_INLINE void charge_column(int32_t j, double even_drop, double odd_drop, bool looser) {
    if (looser) even_drop = odd_drop = -kInf;
    if (even_drop < 0) charge(2 * j, even_drop);
    if (odd_drop < 0) charge(2 * j + 1, odd_drop);
  }

  // Moves `half` on to the first waiting half row at or after it, if there is one.
  MIPGPU_INLINE bool find(int32_t& half) const {
    // A vector load would stall on the budgets that the last visit has just written.
    for (const int32_t near = std::min(half + 4, halves_); half < near; ++half) {
      if (is_waiting(half)) return true;
    }
    for (; half < halves_; half += kScanWidth) {
      const unsigned waiting = bits_of(load<Vector<float>>(&budget_[half]) < 0);
      if (!waiting) continue;
      half += __builtin_ctz(waiting);
      return true;
    }
    return false;
  }

 private:
  static constexpr int kScanWidth = kVectorBytes / sizeof(float);
  const PropagationPlan plan_;
  const int32_t halves_;
  Buffer<float> budget_;
};

}  // namespace mipgpu::cpu::MIPGPU_LEVEL
