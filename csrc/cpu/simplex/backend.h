// Runs simplex engines on the CPU's threads.
#pragma once

#include "core/simplex/batch.h"
#include "cpu/simplex/engine.h"

namespace mipgpu::cpu {

class SimplexBackend final : public simplex::Backend {
 public:
  SimplexBackend(const simplex::Model& model, const simplex::Options& options,
                 const Threads& threads, Stop& stop)
      : matrix_(model), pricing_(options.pricing), threads_(threads), stop_(stop) {}

  // The kernel is no larger than the matrix's shorter side.
  static double inverse_bytes(double rows, double cols) {
    return sizeof(double) * std::min(rows, cols) * std::min(rows, cols);
  }

  std::unique_ptr<simplex::Engine> make_engine(bool alone) override {
    return std::make_unique<SimplexEngine>(matrix_, pricing_, alone ? threads_ : serial_, stop_);
  }

  void share(int64_t tasks, int64_t most_workers,
             const std::function<void(const Take&)>& worker) override {
    TaskQueue queue(tasks);
    share_tasks(threads_, stop_, std::min(tasks, most_workers),
                [&](TaskQueue&) { worker([&](int64_t& task) { return queue.take(task); }); });
  }

 private:
  const SimplexMatrix matrix_;
  const simplex::Pricing pricing_;
  const Threads& threads_;
  const Threads serial_;
  Stop& stop_;
};

}  // namespace mipgpu::cpu
