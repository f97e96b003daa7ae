// Host memory that a running kernel can read, and that a copy can fill without making the host
// wait.
#pragma once

#include <new>
#include <type_traits>

#include "cuda/check.h"

namespace mipgpu::cuda {

// Blocks are kept for reuse, because pinning is slow and freeing waits for the device.
class PinnedBlock {
 public:
  static constexpr size_t kBytes = 512;

  PinnedBlock();
  ~PinnedBlock();
  PinnedBlock(const PinnedBlock&) = delete;
  PinnedBlock& operator=(const PinnedBlock&) = delete;

  void* on_host() const { return memory_; }
  void* on_device() const;

 private:
  void* memory_;
};

// One T, which starts as zero. It must outlive the work that uses it. Not for use in a graph.
template <class T>
class Pinned {
  static_assert(sizeof(T) <= PinnedBlock::kBytes && std::is_trivially_destructible_v<T>);

 public:
  Pinned() { new (block_.on_host()) T{}; }

  T* operator->() const { return static_cast<T*>(block_.on_host()); }
  T* on_device() const { return static_cast<T*>(block_.on_device()); }

 private:
  PinnedBlock block_;
};

}  // namespace mipgpu::cuda
