#include "cuda/pinned.h"

#include <mutex>
#include <vector>

namespace mipgpu::cuda {
namespace {

std::mutex pool_mutex;
std::vector<void*> pool;

}  // namespace

PinnedBlock::PinnedBlock() {
  const std::lock_guard lock(pool_mutex);
  if (pool.empty()) {
    MIPGPU_CHECK(cudaHostAlloc(&memory_, kBytes, cudaHostAllocPortable | cudaHostAllocMapped));
    return;
  }
  memory_ = pool.back();
  pool.pop_back();
}

PinnedBlock::~PinnedBlock() {
  const std::lock_guard lock(pool_mutex);
  pool.push_back(memory_);
}

void* PinnedBlock::on_device() const {
  void* address;
  MIPGPU_CHECK(cudaHostGetDevicePointer(&address, memory_, 0));
  return address;
}

}  // namespace mipgpu::cuda
