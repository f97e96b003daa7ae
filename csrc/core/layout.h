// Places arrays one after another in a block of host or device memory.
#pragma once

#include "core/base.h"

namespace mipgpu {

// Run the same calls twice: without a block to learn its size, then with one to get the arrays.
class Layout {
 public:
  explicit Layout(void* block = nullptr) : block_(static_cast<char*>(block)) {}

  template <class T>
  T* next(int64_t count) {
    T* array = block_ ? reinterpret_cast<T*>(block_ + bytes_) : nullptr;
    bytes_ += ceil_div<int64_t>(count * sizeof(T), kAlignment) * kAlignment;
    return array;
  }

  int64_t bytes() const { return bytes_; }

 private:
  static constexpr int64_t kAlignment = 256;
  char* block_;
  int64_t bytes_ = 0;
};

}  // namespace mipgpu
