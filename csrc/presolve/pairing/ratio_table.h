// Pairs lines by the ratio of two coefficients: the hash table of §4.1.
#pragma once

#include "presolve/matrix.h"
#include "presolve/numbers.h"

namespace mipgpu::presolve {

// Keeps only a hash of each key, since whoever uses a match compares the lines anyway.
class RatioTable {
 public:
  static constexpr int32_t kNone = -1;

  explicit RatioTable(int64_t entries) : slots_(entries + entries / 2 + 1) {}

  // The first line to bring a key keeps it.
  void insert(const Entry& a, const Entry& b, int32_t line) {
    const uint64_t hash = hash_of(a, b);
    Slot& slot = slots_[position_of(hash)];
    if (slot.line == kNone) slot = {static_cast<uint32_t>(hash), line};
  }

  int32_t find(const Entry& a, const Entry& b) const {
    return slots_[position_of(hash_of(a, b))].line;
  }

 private:
  struct Slot {
    uint32_t tag = 0;
    int32_t line = kNone;
  };

  static uint64_t hash_of(const Entry& a, const Entry& b) {
    return mix(mix(mix(0, a.index), b.index), ratio_key(a.value, b.value));
  }

  size_t position_of(uint64_t hash) const {
    auto position = static_cast<size_t>(static_cast<__uint128_t>(hash) * slots_.size() >> 64);
    while (slots_[position].line != kNone && slots_[position].tag != static_cast<uint32_t>(hash)) {
      if (++position == slots_.size()) position = 0;
    }
    return position;
  }

  std::vector<Slot> slots_;
};

}  // namespace mipgpu::presolve
