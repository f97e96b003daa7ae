// What a propagation keeps on the device from round to round.
#pragma once

#include "core/propagation.h"
#include "cuda/propagation/agenda.cuh"
#include "cuda/propagation/plan.h"

namespace mipgpu::cuda {

// Of a variable, or of a row's activity: the lower bounds of the even and of the odd literal.
template <class V>
struct alignas(2 * sizeof(V)) Interval {
  V lower, negated_upper;

  __device__ V of(int odd) const { return odd ? negated_upper : lower; }
};

// Members are stored in tiles of 2^lane_bits, as [tile][index][lane]. With a warp's worth of lanes,
// a warp that reads one column for all of them reads one run of memory.
struct Tiling {
  int64_t members;
  int lane_bits;

  MIPGPU_INLINE constexpr int lanes() const { return 1 << lane_bits; }
  MIPGPU_INLINE constexpr int64_t tiles() const { return ceil_div<int64_t>(members, lanes()); }
  MIPGPU_INLINE constexpr int64_t size(int32_t length) const { return tiles() * length * lanes(); }
  MIPGPU_INLINE constexpr int64_t offset(int64_t member, int32_t index, int32_t length) const {
    return (((member >> lane_bits) * length + index) << lane_bits) + (member & (lanes() - 1));
  }
};
static_assert(Tiling{4096, 5}.offset(4095, (1 << 29) - 1, 1 << 29) == (int64_t{1} << 41) - 1);

// Of one model in one member; all zero at the start. Threads write it during a round while others
// read it. They all write the same value, and takes_part_in() is the same before and after.
struct Progress {
  volatile int32_t last_change;  // the last round that tightened a bound
  volatile uint32_t failure;     // 1 + the round that found a contradiction, with 0 for the input
  volatile int32_t has_nan;

  __device__ bool takes_part_in(int32_t round) const {
    const uint32_t failed = failure;
    return last_change >= round - 1 && (failed == 0 || failed > static_cast<uint32_t>(round));
  }
  __device__ void fail_in(int32_t round) { failure = round + 1u; }
};

// Of the whole call.
struct Control {
  int32_t rounds;               // that have ended
  int32_t running;              // whether the limits allow another, and there is work for it
  int32_t current;              // for a round in two kernels: its number, or 0 if it is not to be
  int64_t deadline, next_poll;  // on the device's clock
  unsigned long long first_nan, fingerprint;
  Fault fault;
  // By the parity of the round, so that one can be emptied while the other is in use.
  BinSizes rows[2], columns[2];
};

template <class V>
struct PropagationView {
  PropagationPlan<V> plan;
  Tiling tiling;
  Tolerances<V> tol;
  int32_t max_rounds;
  const uint8_t* integrality;
  bool sides_differ;  // if not, there is one copy of them
  bool nan_is_error;  // and not just one member's status
  Interval<V>* sides;
  Interval<V>* bounds;    // as the last round left them
  Interval<V>* proposed;  // by this round; -inf between rounds
  Agenda rows, columns;
  Progress* progress;
  Control* control;
  const volatile int32_t* stop_request;  // in host memory, or null

  __device__ bool is_integer(int32_t j) const { return integrality && integrality[j]; }
  __device__ int64_t column_at(int64_t member, int32_t j) const {
    return tiling.offset(member, j, plan.cols);
  }
  __device__ Interval<V>& sides_of(int64_t member, int32_t row) const {
    return sides[sides_differ ? tiling.offset(member, row, plan.rows) : row];
  }
  __device__ Progress& progress_of_row(int64_t member, int32_t row) const {
    return progress[member * plan.models + (plan.models == 1 ? 0 : plan.model_of_row[row])];
  }
  __device__ Progress& progress_of_column(int64_t member, int32_t j) const {
    return progress[member * plan.models + (plan.models == 1 ? 0 : plan.model_of_col[j])];
  }
  __device__ void list_row(Item row, int parity) const {
    const int32_t* start = plan.row_start + row.index;
    rows.list(row, start[1] - start[0], control->rows[parity]);
  }
};

// The member that a thread works for in a task, and its part in that member's work.
template <bool kTiled>
struct Share {
  const Task& task;

  __device__ int lane() const { return kTiled ? lane_index() : 0; }
  __device__ int64_t member() const {
    return int64_t{task.item.tile} * (kTiled ? kWarpSize : 1) + lane();
  }
  __device__ bool was_asked_for() const { return task.members >> lane() & 1; }
  __device__ int part() const { return kTiled ? task.rank / kWarpSize : task.rank; }
  __device__ int parts() const { return kTiled ? task.team / kWarpSize : task.team; }
};

}  // namespace mipgpu::cuda
