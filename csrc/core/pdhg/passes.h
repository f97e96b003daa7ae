// Takes a batch through its passes, on either back end. Host only.
#pragma once

#include <functional>
#include <mutex>
#include <vector>

#include "core/pdhg/control.h"

namespace mipgpu::pdhg {

// Prints a line to stderr about once a second, if the options ask for it. Any thread may report.
class Progress {
 public:
  Progress(const Options& options, int64_t members, const Stop& stop)
      : is_on_(options.verbose), members_(members), stop_(stop) {}

  bool is_on() const { return is_on_; }
  void set_done(int64_t done) { done_ = done; }
  void add_done(int64_t done) { done_ += done; }
  void report(const Member& member, const Sums<double>& sums);
  void finish();

 private:
  const bool is_on_;
  const int64_t members_;
  const Stop& stop_;
  std::atomic<int64_t> done_{0};
  std::mutex mutex_;
  double next_line_ = 0;
};

// Runs one pass over the listed members, and returns the status of the whole batch in host memory.
using RunPass = std::function<const int32_t*(const Pass&, const std::vector<int64_t>&, Progress&)>;

// `has_float32` says whether the back end would gain from a first pass in float32.
void run_passes(const Plan& plan, const Batch& batch, const Options& options, bool has_float32,
                const Stop& stop, const RunPass& run);

}  // namespace mipgpu::pdhg
