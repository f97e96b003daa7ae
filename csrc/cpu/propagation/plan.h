// What is worth preparing when a matrix is used for many members or many calls.
#pragma once

#include "core/arithmetic.h"
#include "cpu/propagation/views.h"
#include "cpu/threads.h"

namespace mipgpu::cpu {

// This many elements may be read past the end of a plan's columns, and of its reference.
inline constexpr int kPlanPadding = 16;

using PlanRows = Rows<int32_t, double>;

// The rows are a tidy copy of the matrix.
struct PropagationPlan : PlanRows {
  Columns columns;

  // The rows are measured once at a reference box, and a call pays only for how its bounds differ
  // from it. The box changes how long a call takes, never its result.
  double* reference[2] = {};  // [cols], the bounds of the even and of the odd literals
  RowMeasures measures;

  void place_reference(Layout& layout) {
    for (double*& bounds : reference) bounds = layout.next<double>(cols + kPlanPadding);
    measures = RowMeasures::place(layout, rows);
  }
};

// A literal's bound as the variable's lower or upper bound. With rounding down, it rounds outwards.
template <class T>
MIPGPU_INLINE T as_result(double bound, bool odd) {
  const T narrowed = static_cast<T>(bound);
  return without_negative_zero(odd ? -narrowed : narrowed);
}

// A plan lives in one block of memory: a header, then the arrays.
int64_t plan_bytes(const RawCsr& matrix);

// Checks the matrix and fills the arrays that describe it. set_reference() fills the others.
PropagationPlan fill_plan(const RawCsr& matrix, void* block, const Threads& threads);

// Throws unless fill_plan() has filled the block for a matrix of these sizes.
PropagationPlan view_plan(const RawCsr& matrix, void* block);

// For a plan that leaves our hands. After seal_plan(), check_seal() throws unless the matrix and
// the block are as they were.
void seal_plan(const RawCsr& matrix, void* block, const Threads& threads);
void check_seal(const RawCsr& matrix, const void* block, const Threads& threads);

}  // namespace mipgpu::cpu
