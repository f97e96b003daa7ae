// Orders the columns of a basis so that inverting it is cheap.
#pragma once

#include "cpu/simplex/vectors.h"

namespace mipgpu::cpu {

// Most columns get a pivot row and have no entry in the pivot rows before theirs, so each only adds
// a row to the inverse. The others are spikes: each costs an update, and picks an open row then.
struct PivotOrder {
  struct Step {
    int32_t column, row;  // a spike has row -1
    double value;
  };

  std::vector<Step> steps;
  std::vector<uint8_t> open_rows;
};

PivotOrder order_pivots(const SimplexMatrix& matrix, const simplex::Place* places);

}  // namespace mipgpu::cpu
