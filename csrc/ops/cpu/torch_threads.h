// torch's intra-op thread pool, for the CPU kernels.
#pragma once

#include <torch/csrc/stable/ops.h>

#include <exception>
#include <vector>

#include "cpu/threads.h"

namespace mipgpu::ops {

class TorchThreads final : public cpu::Threads {
 public:
  int size() const override { return size_; }

  void run(int count, const std::function<void(int)>& work) const override {
    // An exception would lose its type and message on the way through torch's C interface.
    std::vector<std::exception_ptr> errors(count);
    torch::stable::parallel_for(0, count, 1, [&](int64_t begin, int64_t end) {
      for (int64_t part = begin; part < end; ++part) {
        try {
          work(static_cast<int>(part));
        } catch (...) {
          errors[part] = std::current_exception();
        }
      }
    });
    for (const auto& error : errors) {
      if (error) std::rethrow_exception(error);
    }
  }

 private:
  const int size_ = static_cast<int>(torch::stable::get_num_threads());
};

}  // namespace mipgpu::ops
