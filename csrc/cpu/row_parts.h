// Shares the rows of a CSR matrix among threads.
#pragma once

#include "cpu/threads.h"

namespace mipgpu::cpu {

inline constexpr int kRowCost = 6;  // the overhead of a row, in terms

// The rows first ... last - 1.
struct RowPart {
  int32_t first, last;
};

// The parts cost about the same. They tile the rows even if `start` is not monotone, since a
// bisection for a larger cost never ends further left.
template <class Index>
RowPart row_part(const Index* start, int32_t rows, int part, int parts) {
  const auto cost_before = [&](int32_t row) {
    return std::clamp<int64_t>(start[row], 0, INT32_MAX) + int64_t{kRowCost} * row;
  };
  const auto first_row = [&](int of_part) {
    if (of_part == 0 || of_part == parts) return of_part ? rows : 0;
    int32_t low = 0;
    for (int32_t high = rows; low < high;) {
      const int32_t middle = low + (high - low) / 2;
      cost_before(middle) < cost_before(rows)* of_part / parts ? low = middle + 1 : high = middle;
    }
    return low;
  };
  return {first_row(part), first_row(part + 1)};
}

}  // namespace mipgpu::cpu
