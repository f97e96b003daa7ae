// The simplex method's data on the device, and the work that can be queued on it.
#pragma once

#include "core/simplex/rules.h"
#include "cuda/simplex/dense.h"

namespace mipgpu::cuda {

inline constexpr int kRefinementPasses = 3;

// The most blocks in the first stage of a reduction. One block does the second.
inline constexpr int kMostParts = 256;

// What the kernels of an iteration tell one another, and the host. Only one-block kernels write
// it, except for the atomic maxima.
struct SimplexControl {
  simplex::Pause pause;  // once this is not kRunning, every kernel returns at once
  int32_t iterations, pivots;
  simplex::Tolerances tolerances;

  int32_t chosen;                       // by pricing
  int32_t entering, leaving, position;  // nothing leaves, -1, if the primal only flips a bound
  bool leaves_at_upper;
  double infeasibility;  // the leaving variable's excess, or the entering one's reduced cost
  double passed;         // the dual step flips the breakpoints within this limit
  double pivot, primal_step, dual_step, row_weight, edge_weight, entering_counts;
  double residual, corrections[kRefinementPasses];
};

// The part that moves between host and device, as one block. One element per variable.
struct SimplexState {
  SimplexControl* control;
  double *cost, *lower, *upper, *x, *reduced_cost;
  simplex::Place* place;
};

// The greatest of some values, and the sum of others.
struct Choice {
  double value, sum;
  int64_t index;
};

struct SimplexView : SimplexState {
  int32_t m, n;
  bool steepest_edge;
  CsrView<double> rows, columns;  // A and its stored transpose
  int lanes_per_row, lanes_per_column;

  double* inverse;       // m x m, a row after a row
  int32_t* basic;        // by position
  int32_t* position_of;  // by variable, or -1

  // By variable.
  double *weights, *in_reference, *pivot_row, *flips, *edge_products;

  // Three vectors of length m each, so that one product with the inverse serves them all.
  double *operands, *results;
  Choice* choices;
  double* limits;

  MIPGPU_INLINE int32_t variables() const { return n + m; }
  MIPGPU_INLINE double* entering_column() const { return operands; }
  MIPGPU_INLINE double* snapshot() const { return operands + m; }  // the inverse's pivot row
  MIPGPU_INLINE double* third_operand() const { return operands + 2 * int64_t{m}; }
  MIPGPU_INLINE double* pivot_column() const { return results; }
  MIPGPU_INLINE double* row_products() const { return results + m; }
  MIPGPU_INLINE double* third_result() const { return results + 2 * int64_t{m}; }
};

// iteration.cu
void queue_iteration(const Stream& stream, const Dense& dense, const SimplexView& view,
                     simplex::Algorithm algorithm);

// recompute.cu
void queue_primal_refinement(const Stream& stream, const Dense& dense, const SimplexView& view);
void queue_dual_refinement(const Stream& stream, const Dense& dense, const SimplexView& view);
void queue_weights(const Stream& stream, const SimplexView& view, simplex::Algorithm algorithm);

// Writes the basis a column after a column. A basic variable of -1 is a column of zeros.
void queue_basis(const Stream& stream, const SimplexView& view, double* matrix);
void queue_identity(const Stream& stream, int32_t size, double* matrix);
void queue_diagonal(const Stream& stream, int32_t size, const double* matrix, double* diagonal);

}  // namespace mipgpu::cuda
