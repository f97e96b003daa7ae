#include "cuda/propagation/fault.h"

#include "core/matrix_errors.h"

namespace mipgpu::cuda {

void reject_if_found(const Fault& fault, const RawCsr& matrix) {
  switch (fault.kind()) {
    case Fault::kRowPtr:
      reject("row_ptr must rise from 0 to the number of rows");
    case Fault::kColPtr:
      reject("col_ptr must rise from 0 to the number of columns");
    case Fault::kFirstRowStart:
      reject_first_row_start(fault.index);
    case Fault::kFallingRowStart:
      reject_falling_row_start(fault.position());
    case Fault::kLastRowStart:
      reject_last_row_start(fault.index, matrix.nnz);
    case Fault::kEntry:
      reject_entry(fault.row, fault.index, fault.value, matrix.cols);
    case Fault::kEntryOutsideModel:
      reject("in model ", fault.model_of_row, ", A's col_indices are out of range: row ", fault.row,
             " has a column of model ", fault.model_of_col);
    case Fault::kSumOfRepeats:
      reject_entry(fault.row, fault.index, kInf, matrix.cols);
    case Fault::kPlan:
      reject("plan was not prepared for this matrix, or one of them has changed since");
    case Fault::kIntegrality:
      reject_integrality();
    case Fault::kNone:
      return;
  }
}

}  // namespace mipgpu::cuda
