// A matrix in the form that the CUDA propagation reads. core/propagation.h explains literals.
#pragma once

#include "cuda/context.h"
#include "cuda/propagation/fault.h"

namespace mipgpu::cuda {

// Where a column's entries are in `row_of_entry`.
struct ColumnRange {
  int32_t begin, length;
};

// Terms keep the positions of the user's entries, so no size depends on what the matrix holds. A
// stored zero, and each repeat of a column within a row, has the weight 0.
template <class V>
struct PropagationPlan {
  int32_t rows = 0, cols = 0, nnz = 0, models = 1;
  int32_t* row_start = nullptr;     // [rows + 1]
  int32_t* literal = nullptr;       // [nnz], of each term in the row's even half
  V* weight = nullptr;              // [nnz], as Weight stores it
  ColumnRange* columns = nullptr;   // [cols]
  int32_t* row_of_entry = nullptr;  // [nnz], by column and in no fixed order
  // The fingerprint of the matrix and of the arrays above, if the plan is one that is kept.
  unsigned long long* seal = nullptr;
  int32_t* model_of_row = nullptr;  // [rows], unless the matrix is one model
  int32_t* model_of_col = nullptr;  // [cols], likewise
};

// Model k has the rows from row_ptr[k] and the columns from col_ptr[k]. They are on the device and
// not yet checked, or null if the matrix is one model.
struct ModelStarts {
  const int64_t* row_ptr = nullptr;
  const int64_t* col_ptr = nullptr;
};

// Queues one kernel, which checks the matrix and fills the plan but for its seal. If it notes a
// fault, the plan must not be read.
template <class V>
void queue_planning(Context& context, const RawCsr& matrix, const ModelStarts& models,
                    const PropagationPlan<V>& plan, Fault* fault);

// Queues one kernel, which adds the fingerprint to `sum` unless there is a fault. It is safe
// whatever the arrays hold.
template <class V>
void queue_fingerprint(const Stream& stream, const RawCsr& matrix, const PropagationPlan<V>& plan,
                       const Fault* fault, unsigned long long* sum);

// Fills and seals a plan that is to be kept, or throws. Waits, since another stream may use it
// next.
template <class V>
void prepare_plan(Context& context, const RawCsr& matrix, const ModelStarts& models,
                  const PropagationPlan<V>& plan) {
  Fault* fault = context.allocate<Fault>(1);
  context.zero(fault, 1);
  context.zero(plan.seal, 1);
  queue_planning(context, matrix, models, plan, fault);
  queue_fingerprint(context, matrix, plan, fault, plan.seal);
  reject_if_found(context.read(fault), matrix);
}

}  // namespace mipgpu::cuda
