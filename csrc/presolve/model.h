// The model while it is being reduced: a minimisation whose rows and columns keep their indices.
#pragma once

#include "presolve/inequality.h"

namespace mipgpu::presolve {

struct Model {
  Matrix matrix;
  std::vector<Side> sides;  // by half row; a removed row has no entries and no finite side
  Domain domain;
  std::vector<double> cost;
  Sum offset;
  std::vector<uint8_t> row_removed, column_removed;

  int32_t num_rows() const { return static_cast<int32_t>(row_removed.size()); }
  int32_t num_columns() const { return domain.size(); }
  System system() const { return {matrix.rows(), sides, domain}; }

  bool is_equality(int32_t row) const {
    return sides[2 * row].value.high == -sides[2 * row + 1].value.high;
  }
};

// For each literal, the number of half rows that stand in the way of raising it.
inline std::vector<int32_t> count_locks(const System& system) {
  std::vector<int32_t> locks(2 * static_cast<size_t>(system.domain.size()));
  for (int32_t h = 0; h < 2 * system.rows.size(); ++h) {
    if (!system.sides[h].finite()) continue;
    for (const Entry& entry : system.rows[h / 2]) {
      ++locks[literal_of(entry.index, entry.value) ^ (h % 2)];
    }
  }
  return locks;
}

// Takes scale * pivot from target, where both are rows or both are columns.
struct Cancellation {
  struct Change {
    int32_t index;
    double before, after;  // the target's coefficient
    bool exact;
  };

  int32_t pivot, target;
  double scale;
  int32_t gain;                 // the nonzeros that go, less those that come
  std::vector<Change> changes;  // one for each entry of the pivot
};

}  // namespace mipgpu::presolve
