// Numbers names in the order in which they are added. It holds views, not copies.
#pragma once

#include <functional>
#include <limits>
#include <vector>

#include "io/errors.h"
#include "io/text.h"

namespace mipgpu::io {

class Names {
 public:
  static constexpr int32_t kAbsent = -1;

  int32_t find(Text name) const { return slots_[slot_of(name)]; }
  bool has(Text name) const { return find(name) != kAbsent; }
  int32_t size() const { return static_cast<int32_t>(names_.size()); }
  const std::vector<Text>& all() const { return names_; }

  // The name's number, which is the old size() if it is new.
  int32_t add(Text name) {
    int32_t& slot = slots_[slot_of(name)];
    if (slot != kAbsent) return slot;
    if (size() == std::numeric_limits<int32_t>::max()) throw FileError{"too many names"};
    slot = size();
    names_.push_back(name);
    if (2 * names_.size() > slots_.size()) grow();
    return size() - 1;
  }

 private:
  size_t slot_of(Text name) const {
    const size_t mask = slots_.size() - 1;
    size_t at = std::hash<Text>()(name) & mask;
    while (slots_[at] != kAbsent && names_[slots_[at]] != name) at = (at + 1) & mask;
    return at;
  }

  void grow() {
    slots_.assign(4 * slots_.size(), kAbsent);
    for (int32_t index = 0; index < size(); ++index) slots_[slot_of(names_[index])] = index;
  }

  std::vector<Text> names_;
  std::vector<int32_t> slots_ = std::vector<int32_t>(16, kAbsent);
};

}  // namespace mipgpu::io
