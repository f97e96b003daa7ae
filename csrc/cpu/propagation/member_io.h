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
};

template <class T>
class MemberIo {
 public:
  MemberIo(const PropagationBatch<T>& batch, const PropagationOptions& options)
      : batch_(batch), tol_(Tolerances<Doubles>::of<T>(options)) {}

  // Reads the bounds of columns j ... j + count - 1 and copies them to the result.
  MIPGPU_INLINE Intervals read_bounds(int64_t member, int32_t j, int count, bool& empty) const {
    Intervals x = read(batch_.lb[member] + j, batch_.ub[member] + j, count);
    const Mask integer = batch_.integrality ? load_flags(batch_.integrality + j, count) : Mask{};
    const Mask fractional =
        (ceil_of(x.lower) != x.lower) | (ceil_of(x.negated_upper) != x.negated_upper);
    if (any(is_unusual(x) | (integer & fractional))) {
      check_numbers(x.lower, x.negated_upper, "lb", "ub", member, j);
      x = {initial_bound(x.lower, integer, tol_), initial_bound(x.negated_upper, integer, tol_)};
      empty |= any(settle_domain(x.lower, x.negated_upper, integer, tol_));
    }
    write_bounds(member, j, count, x);
    return x;
  }

  MIPGPU_INLINE Intervals read_sides(int64_t member, int32_t i, int count, bool& empty) const {
    Intervals row = read(batch_.lhs[member] + i, batch_.rhs[member] + i, count);
    if (any(is_unusual(row))) {
      check_numbers(row.lower, row.negated_upper, "lhs", "rhs", member, i);
      row = {with_infinities(row.lower), with_infinities(row.negated_upper)};
      empty |= any(is_empty(row.lower, row.negated_upper, tol_));
    }
    return row;
  }

  // A tile reads and writes more streams than the processor's own prefetcher follows.
  MIPGPU_INLINE void prefetch(int64_t member, int32_t j) const {
    constexpr int kAhead = 256 / sizeof(T);
    __builtin_prefetch(batch_.lb[member] + j + kAhead);
    __builtin_prefetch(batch_.ub[member] + j + kAhead);
    __builtin_prefetch(batch_.new_lb[member] + j + kAhead, 1);
    __builtin_prefetch(batch_.new_ub[member] + j + kAhead, 1);
  }

  // Narrowing before negating rounds both bounds outwards.
  MIPGPU_INLINE void write_bounds(int64_t member, int32_t j, int count, const Intervals& x) const {
    store_first(batch_.new_lb[member] + j, without_negative_zero(narrow<T>(x.lower)), count);
    store_first(batch_.new_ub[member] + j, without_negative_zero(-narrow<T>(x.negated_upper)),
                count);
  }

  MIPGPU_INLINE void write_bound(int64_t member, int32_t literal, double bound) const {
    T* result = (literal & 1 ? batch_.new_ub : batch_.new_lb)[member];
    result[literal >> 1] = as_result<T>(bound, literal & 1);
  }

 private:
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
                                               int32_t first) const {
    const unsigned in_lower = bits_of(lows != lows);
    const unsigned lanes = in_lower ? in_lower : bits_of(highs != highs);
    if (!lanes) return;
    const char* name = in_lower ? lower : upper;
    const int32_t index = first + __builtin_ctz(lanes);
    if (batch_.size == 1) reject(name, " contains NaN at index ", index);
    reject(name, " contains NaN at index ", index, " of batch member ", member);
  }

  const PropagationBatch<T> batch_;
  const Tolerances<Doubles> tol_;
};

// How far bounds are from the plan's reference box, over one member or several.
struct Departure {
  Doubles drop[2]{};  // the least of reference - bound, for the even and the odd literals
  Mask looser{};

  MIPGPU_INLINE void add(const PropagationPlan& plan, int32_t j, const Intervals& x) {
    const Doubles even = load<Doubles>(plan.reference[0] + j),
                  odd = load<Doubles>(plan.reference[1] + j);
    // Where both are -inf the difference is NaN, which min_of() passes over.
    drop[0] = min_of(even - x.lower, drop[0]);
    drop[1] = min_of(odd - x.negated_upper, drop[1]);
    looser |= (x.lower < even) | (x.negated_upper < odd);
  }

  MIPGPU_INLINE unsigned columns() const {
    return bits_of(looser | (min_of(drop[0], drop[1]) < 0));
  }
};

// Calls block(first, count) over [begin, end). The full blocks see a constant count.
template <class Block>
MIPGPU_INLINE void for_each_block(int32_t begin, int32_t end, Block block) {
  for (; begin + kLanes <= end; begin += kLanes)
    block(begin, std::integral_constant<int, kLanes>());
  if (begin < end) block(begin, end - begin);
}

}  // namespace mipgpu::cpu::MIPGPU_LEVEL
