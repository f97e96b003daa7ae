// The order in which both pairing mechanisms go through the pairs of entries of a line.
#pragma once

#include <vector>

#include "presolve/matrix.h"

namespace mipgpu::presolve {

inline int64_t count_pairs(int64_t size, double limit) {
  return static_cast<int64_t>(std::min(static_cast<double>(size * (size - 1) / 2), limit));
}

// Neighbours come first, so that a limit still leaves pairs from all over the line.
template <class Visit>
void for_each_pair(Line line, double limit, Visit visit) {
  int64_t left = count_pairs(line.size(), limit);
  for (int32_t distance = 1; left > 0; ++distance) {
    for (int32_t k = distance; k < line.size() && left > 0; ++k, --left) {
      visit(line[k - distance], line[k]);
    }
  }
}

// The entries whose index is marked. The result lives in `buffer`.
inline Line marked_entries(Line line, const std::vector<uint8_t>& marked,
                           std::vector<Entry>& buffer) {
  buffer.clear();
  for (const Entry& entry : line) {
    if (marked[entry.index]) buffer.push_back(entry);
  }
  return {buffer.data(), buffer.data() + buffer.size()};
}

}  // namespace mipgpu::presolve
