#include "core/pdhg/passes.h"

#include <algorithm>
#include <cstdio>
#include <numeric>

namespace mipgpu::pdhg {
namespace {

// A check costs about three iterations.
constexpr int32_t kCheckPeriod = 50;
constexpr double kFinestFloat32Tol = 1e-5;

void reject_bad_input(const int32_t* status, int64_t size) {
  for (int64_t member = 0; member < size; ++member) {
    if (status[member] > kBadInput) continue;
    const int input = kBadInput - status[member];
    const bool may_be_infinite = input >= 1 && input <= 4;
    reject(kInputNames[input], " contains NaN", may_be_infinite ? "" : " or an infinity",
           size > 1 ? " in member " + std::to_string(member) : "");
  }
}

}  // namespace

void Progress::report(const Member& member, const Sums<double>& sums) {
  if (!is_on_) return;
  const std::lock_guard<std::mutex> lock(mutex_);
  const double now = stop_.seconds();
  if (now < next_line_) return;
  if (next_line_ == 0) {
    std::fprintf(stderr, "%8s %15s %10s %15s %9s %9s %9s\n", "seconds", "done", "iteration",
                 "c.x (minimised)", "primal", "dual", "gap");
  }
  next_line_ = now + 1;
  const Optimality point(member, sums);
  const std::string done = std::to_string(done_) + "/" + std::to_string(members_);
  std::fprintf(stderr, "%8.1f %15s %10d %15.8g %9.2e %9.2e %9.2e\n", now, done.c_str(),
               member.earlier + member.iterations, point.objective, point.primal, point.dual,
               point.gap);
}

void Progress::finish() {
  if (!is_on_) return;
  std::fprintf(stderr, "%8.1f %15s\n", stop_.seconds(), "finished");
}

void run_passes(const Plan& plan, const Batch& batch, const Options& options, bool has_float32,
                const Stop& stop, const RunPass& run) {
  const bool starts_in_float32 =
      has_float32 && (options.precision == Precision::kMixed ||
                      (options.precision == Precision::kAuto && options.tol >= kFinestFloat32Tol));
  Pass pass{plan, batch, options, starts_in_float32 ? Stage::kFloat32 : Stage::kFloat64};
  pass.period = std::clamp<int32_t>(options.max_iterations, 1, kCheckPeriod);
  Progress progress(options, batch.size, stop);

  std::vector<int64_t> members(batch.size);
  std::iota(members.begin(), members.end(), 0);
  const int32_t* status = run(pass, members, progress);
  reject_bad_input(status, batch.size);
  pass.is_first = false;
  for (const Pending pending : {kNeedsFloat64, kHasRay}) {
    members.clear();
    for (int64_t member = 0; member < batch.size; ++member) {
      if (status[member] == pending) members.push_back(member);
    }
    if (members.empty()) continue;
    pass.stage = pending == kHasRay ? Stage::kFeasibility : Stage::kFloat64;
    progress.set_done(batch.size - members.size());
    status = run(pass, members, progress);
  }
  progress.finish();
}

}  // namespace mipgpu::pdhg
