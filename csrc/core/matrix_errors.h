// What a malformed matrix or its integrality is told, wherever it was checked. Host only.
#pragma once

#include <cmath>

#include "core/base.h"

namespace mipgpu {

[[noreturn]] inline void reject_first_row_start(int64_t start) {
  reject("A's crow_indices must start at 0, not ", start);
}

[[noreturn]] inline void reject_falling_row_start(int64_t row) {
  reject("A's crow_indices must be monotone, but fall at row ", row);
}

[[noreturn]] inline void reject_last_row_start(int64_t start, int64_t nnz) {
  reject("A's crow_indices must end at the number of values, ", nnz, ", not ", start);
}

// For an entry whose column is out of range, or else whose value is not finite.
[[noreturn]] inline void reject_entry(int64_t row, int64_t col, double value, int64_t cols) {
  if (col < 0 || col >= cols) {
    reject("A's col_indices are out of range: row ", row, " has column ", col, ", but there are ",
           cols, " columns");
  }
  reject("A contains ", std::isnan(value) ? "NaN" : "an infinite coefficient", " in row ", row,
         ", column ", col);
}

[[noreturn]] inline void reject_integrality() { reject("integrality must hold only 0 and 1"); }

}  // namespace mipgpu
