// A matrix in the form that propagation reads. core/propagation.h explains literals and half rows.
#pragma once

#include "core/arithmetic.h"
#include "core/views.h"
#include "cpu/threads.h"

namespace mipgpu::cpu {

// Vector code may read this many elements past the end of the terms and of the reference.
inline constexpr int kPlanPadding = 16;

struct PropagationPlan {
  int32_t rows = 0, cols = 0;
  int32_t* row_start = nullptr;  // [rows + 1]
  int32_t* literal = nullptr;    // [nnz], of each term in the row's even half
  double* weight = nullptr;      // [nnz]
  int32_t* col_start = nullptr;  // [cols + 1]
  int32_t* half_row = nullptr;   // [nnz], the half in which the column's even literal is a term
  float* per_weight = nullptr;   // [rows], 1 / the row's largest weight, rounded down

  // The rows are measured once at a reference box, and a call pays only for how its bounds differ
  // from it. The box changes how long a call takes, never its result.
  double* reference[2] = {};  // [cols], the bounds of the even and of the odd literals
  float* headroom[2] = {};    // [rows], RowRange::headroom of the even and of the odd halves
};

// A literal's bound as the variable's lower or upper bound. With rounding down, it rounds outwards.
template <class T>
MIPGPU_INLINE T as_result(double bound, bool odd) {
  const T narrowed = static_cast<T>(bound);
  return without_negative_zero(odd ? -narrowed : narrowed);
}

// A plan lives in one block of memory: the matrix's sizes, then the arrays.
int64_t plan_bytes(const RawCsr& matrix);

// Throws unless fill_plan() has filled the block for a matrix of these sizes.
PropagationPlan view_plan(const RawCsr& matrix, void* block);

// Checks the matrix and fills the arrays that describe it. set_reference() fills the others.
PropagationPlan fill_plan(const RawCsr& matrix, void* block, const Threads& threads);

}  // namespace mipgpu::cpu
