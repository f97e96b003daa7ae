// Working memory for the CPU kernels.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <new>

#include "core/layout.h"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace mipgpu::cpu {

// Filling a large fresh array costs more in page faults than in stores. This is only a hint.
inline void prefer_huge_pages([[maybe_unused]] void* data, [[maybe_unused]] size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr uintptr_t kPage = 4096;
  if (bytes < (size_t{4} << 20)) return;
  const uintptr_t begin = (reinterpret_cast<uintptr_t>(data) + kPage - 1) & ~(kPage - 1);
  madvise(reinterpret_cast<void*>(begin), (bytes - kPage) & ~(kPage - 1), MADV_HUGEPAGE);
#endif
}

// An array of a trivial type that starts on a cache line. It is uninitialised unless given a value.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(size_t size)
      : data_(static_cast<T*>(::operator new(size * sizeof(T), kAlignment))), size_(size) {
    prefer_huge_pages(data(), size * sizeof(T));
  }
  Buffer(size_t size, const T& value) : Buffer(size) { fill(value); }

  size_t size() const { return size_; }
  T* data() { return data_.get(); }
  const T* data() const { return data_.get(); }
  T& operator[](size_t i) { return data()[i]; }
  const T& operator[](size_t i) const { return data()[i]; }
  void fill(const T& value) { std::fill_n(data(), size_, value); }

 private:
  static constexpr std::align_val_t kAlignment{64};
  struct Release {
    void operator()(T* data) const { ::operator delete(data, kAlignment); }
  };

  std::unique_ptr<T, Release> data_;
  size_t size_ = 0;
};

// One allocation for several arrays. place(layout) is called twice, and keeps what it gets last.
template <class Place>
Buffer<char> allocate_laid_out(Place place) {
  Layout sizes;
  place(sizes);
  Buffer<char> memory(sizes.bytes());
  Layout arrays(memory.data());
  place(arrays);
  return memory;
}

}  // namespace mipgpu::cpu
