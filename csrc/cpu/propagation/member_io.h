// Moves a batch member's vectors between the caller's arrays and the kernels' doubles, kLanes
// elements at a time. All of it runs with rounding down.
#pragma once

#include "core/propagation.h"
#include "cpu/propagation/plan.h"
#include "cpu/simd.h"

namespace mipgpu::cpu::MIPGPU_LEVEL {

// Lower bounds, and upper bounds negated.
struct Intervals {
  Doubles lower, negated_upper;

  static MIPGPU_INLINE Intervals of_pairs(const double* pairs) {
    const Doubles low = load<Doubles>(pairs), high = load<Doubles>(pairs + kLanes);
    return {every_second<0>(low, high), every_second<1>(low, high)};
  }

  static MIPGPU_INLINE Intervals of_reference(const PropagationPlan& plan, int64_t j) {
    return {load<Doubles>(plan.reference[0] + j), load<Doubles>(plan.reference[1] + j)};
  }

  MIPGPU_INLINE unsigned lanes_unlike(const Intervals& other) const {
    return bits_unequal(lower, other.lower) | bits_unequal(negated_upper, other.negated_upper);
  }
};

template <class T>
class MemberIo {
 public:
  MemberIo(const PropagationBatch<T>& batch, const PropagationOptions& options)
      : batch_(batch), tol_(Tolerances<Doubles>::of<T>(options)) {}

  // The bounds of columns j ... j + count - 1, as the caller gave them.
  MIPGPU_INLINE Intervals given_bounds(int64_t member, int64_t j, int count) const {
    return read(batch_.lb[member] + j, batch_.ub[member] + j, count);
  }

  // Checks the given bounds, and makes them ready for propagation.
  MIPGPU_INLINE Intervals ready_bounds(Intervals x, int64_t member, int64_t j, int count,
                                       bool& empty) const {
    const Mask integer =
        batch_.integrality ? flags_of(load_bytes(batch_.integrality + j, count)) : Mask{};
    const Mask fractional =
        (ceil_of(x.lower) != x.lower) | (ceil_of(x.negated_upper) != x.negated_upper);
    if (any(is_unusual(x) | (integer & fractional))) {
      check_numbers(x.lower, x.negated_upper, "lb", "ub", member, j);
      x = {initial_bound(x.lower, integer, tol_), initial_bound(x.negated_upper, integer, tol_)};
      empty |= any(settle_domain(x.lower, x.negated_upper, integer, tol_));
    }
    return x;
  }

  MIPGPU_INLINE Intervals read_sides(int64_t member, int64_t i, int count, bool& empty) const {
    Intervals row = read(batch_.lhs[member] + i, batch_.rhs[member] + i, count);
    if (any(is_unusual(row))) {
      check_numbers(row.lower, row.negated_upper, "lhs", "rhs", member, i);
      row = {with_infinities(row.lower), with_infinities(row.negated_upper)};
      empty |= any(is_empty(row.lower, row.negated_upper, tol_));
    }
    return row;
  }

  // A tile reads and writes more streams than the processor's own prefetcher follows.
  MIPGPU_INLINE void prefetch_given(int64_t member, int64_t j) const {
    __builtin_prefetch(batch_.lb[member] + j + kAhead);
    __builtin_prefetch(batch_.ub[member] + j + kAhead);
  }

  MIPGPU_INLINE void prefetch_result(int64_t member, int64_t j) const {
    __builtin_prefetch(batch_.new_lb[member] + j + kAhead, 1);
    __builtin_prefetch(batch_.new_ub[member] + j + kAhead, 1);
  }

  // Narrowing before negating rounds both bounds outwards.
  MIPGPU_INLINE void write_bounds(int64_t member, int64_t j, int count, const Intervals& x) const {
    store_first(batch_.new_lb[member] + j, without_negative_zero(narrow<T>(x.lower)), count);
    store_first(batch_.new_ub[member] + j, without_negative_zero(-narrow<T>(x.negated_upper)),
                count);
  }

 private:
  static constexpr int kAhead = 256 / sizeof(T);

  static MIPGPU_INLINE Intervals read(const T* lower, const T* upper, int count) {
    return {load_doubles(lower, count), -load_doubles(upper, count)};
  }

  // False only for uncrossed intervals whose ends are ordinary numbers or the proper infinity.
  static MIPGPU_INLINE Mask is_unusual(const Intervals& x) {
    const Doubles lower = x.lower == -kInf ? Doubles{} : x.lower;
    const Doubles negated_upper = x.negated_upper == -kInf ? Doubles{} : x.negated_upper;
    const Doubles size = max_of(abs_of(lower), abs_of(negated_upper));
    return ~((size < kInfiniteBound) & (x.lower <= -x.negated_upper));
  }

  __attribute__((noinline)) void check_numbers(Doubles lows, Doubles highs, const char* lower,
                                               const char* upper, int64_t member,
                                               int64_t first) const {
    const unsigned in_lower = bits_of(lows != lows);
    const unsigned lanes = in_lower ? in_lower : bits_of(highs != highs);
    if (!lanes) return;
    const char* name = in_lower ? lower : upper;
    const int64_t index = first + __builtin_ctz(lanes);
    if (batch_.size == 1) reject(name, " contains NaN at index ", index);
    reject(name, " contains NaN at index ", index, " of batch member ", member);
  }

  const PropagationBatch<T> batch_;
  const Tolerances<Doubles> tol_;
};

// How far bounds are from the plan's reference box, over one member or several.
//
// A tighter bound takes slack from the half rows of its literal. A looser one lets the opposite
// literal's terms reach further, and so counts as a rise of that literal.
struct Departure {
  Doubles drop[2]{};  // what to charge for the even and for the odd literals

  MIPGPU_INLINE void add(const Intervals& reference, const Intervals& x) {
    const Doubles even = reference.lower, odd = reference.negated_upper;
    // Where both are -inf the difference is NaN, which min_of() passes over.
    const auto fall = [](Doubles from, Doubles to) { return min_of(to - from, Doubles{}); };
    drop[0] = min_of(fall(x.lower, even) + fall(odd, x.negated_upper), drop[0]);
    drop[1] = min_of(fall(x.negated_upper, odd) + fall(even, x.lower), drop[1]);
  }
};

// What a kernel's own bounds hold for a block of kLanes columns.
enum class BlockState : uint8_t {
  kAtReference,  // the reference's, which are known to be ready as they are
  kDeparted,
  kTightened,  // what has yet to be written to the result
};

// Calls block(first, count) over [begin, end). The full blocks see a constant count.
template <class Block>
MIPGPU_INLINE void for_each_block(int64_t begin, int64_t end, Block block) {
  for (; begin + kLanes <= end; begin += kLanes)
    block(begin, std::integral_constant<int, kLanes>());
  if (begin < end) block(begin, static_cast<int>(end - begin));
}

}  // namespace mipgpu::cpu::MIPGPU_LEVEL
