// The members that are in progress on the device, and the kernels that work on them.
#pragma once

#include "core/pdhg/admit.h"
#include "cuda/context.h"

namespace mipgpu::cuda {

// What the iterations need to know of one slot.
struct PdhgLane {
  double tau, sigma;
  int32_t inner;
  int32_t restarts;
  int32_t changed;  // the position at which `column` replaces the shared data, or -1
  pdhg::Column<double> column;
};

// The columns' or the rows' side. Each array has a row per position, and in it an entry per slot.
// Its numbers are floats in a float32 pass, and doubles otherwise.
struct PdhgSide {
  int32_t count;
  void* moving;  // the reflected x, from which the iterate follows; or the iterate y
  void* anchor;
  void *product, *result, *step, *new_product;  // of the last step
  void* data;                                   // pdhg::Column or pdhg::Row
  bool is_shared;                               // then `data` has one entry per position
};

struct PdhgChunk {
  PdhgSide x, y;
  int32_t stride;  // entries per row of an array
  int32_t width;   // slots in use; both are powers of two
  pdhg::Member* members;
  PdhgLane* lanes;
  pdhg::Sums<double>* sums;
  double* partial_sums;  // [sum][stripe][slot]
  double* scratch;

  // Sums are formed by this many threads per slot.
  static constexpr int32_t kSummingThreads = 1 << 15;
  MIPGPU_INLINE int32_t stripes() const {
    return min_of(kSummingThreads / width, 1 + (x.count + y.count) / 16);
  }
};

struct SlotMove {
  int64_t from;  // a member of the batch, or another slot
  int32_t to;
};

// In iterate.cu. `step` counts from the last check, and with `keeps` it is the one before the next.
void narrow_to_float(const Stream& stream, const double* values, float* narrowed, int64_t count);
void load_shared_data(const Stream& stream, const pdhg::Pass& pass, const PdhgChunk& chunk);
void load_slots(const Stream& stream, const pdhg::Pass& pass, const PdhgChunk& chunk,
                const SlotMove* moves, int32_t count);
void move_slots(const Stream& stream, const pdhg::Pass& pass, const PdhgChunk& chunk,
                const SlotMove* moves, int32_t count);
void step_x(const Stream& stream, const pdhg::Pass& pass, const PdhgChunk& chunk, int32_t step,
            bool keeps);
void step_y(const Stream& stream, const pdhg::Pass& pass, const PdhgChunk& chunk, int32_t step,
            bool keeps);
void sum_stripes(const Stream& stream, const pdhg::Pass& pass, const PdhgChunk& chunk);
void restart_slots(const Stream& stream, const pdhg::Pass& pass, const PdhgChunk& chunk);

// In decide.cu, with a block per slot.
void admit_members(const Stream& stream, const pdhg::Pass& pass, const PdhgChunk& chunk,
                   const SlotMove* moves, int32_t count, bool out_of_time);
void check_members(const Stream& stream, const pdhg::Pass& pass, const PdhgChunk& chunk,
                   int32_t steps, bool out_of_time);

}  // namespace mipgpu::cuda
