#include "cpu/propagation/weakest.h"

#include <vector>

#include "core/rounding.h"

namespace mipgpu::cpu {
namespace {

class Weakener {
 public:
  Weakener(const PropagationPlan& plan, const PropagationBatch<double>& batch, int64_t member,
           const PropagationOptions& options)
      : plan_(plan),
        integrality_(batch.integrality),
        tol_(Tolerances<double>::of<double>(options)),
        marked_(2 * plan.rows, true) {
    for (int32_t j = 0; j < plan.cols; ++j)
      bounds.insert(bounds.end(), {batch.lb[member][j], -batch.ub[member][j]});
    for (int32_t i = 0; i < plan.rows; ++i)
      sides_.insert(sides_.end(), {batch.rhs[member][i], -batch.lhs[member][i]});
    for (const double bound : bounds) started_infinite_.push_back(bound == -kInf);
  }

  Status run(int32_t max_rounds, Stop& stop, int32_t& rounds) {
    for (rounds = 0; rounds < max_rounds;) {
      if (stop.requested()) return kTimeLimit;
      ++rounds;
      bool changed = false;
      for (int32_t half = 0; half < 2 * plan_.rows; ++half) {
        if (std::exchange(marked_[half], false) && sides_[half] < kInfiniteBound)
          changed |= visit(half);
      }
      if (!changed) return diverged_ ? kIterationLimit : kOptimal;
    }
    return kIterationLimit;
  }

  std::vector<double> bounds;  // by literal

 private:
  bool visit(int32_t half) {
    const int32_t odd = half & 1, begin = plan_.row_start[half >> 1],
                  end = plan_.row_start[(half >> 1) + 1];
    Activity<double> activity;
    for (int32_t k = begin; k < end; ++k)
      activity.add(plan_.weight(k), bounds[plan_.literal(k) ^ odd]);
    const auto slack = Slack<double>::of(activity, sides_[half], tol_);
    bool changed = false;
    for (int32_t k = begin; k < end && activity.infinite <= 1; ++k) {
      const int32_t target = plan_.literal(k) ^ odd ^ 1, j = target >> 1;
      if (!started_infinite_[target]) continue;
      const double bound = slack.candidate(plan_.weight(k), bounds[target ^ 1],
                                           integrality_ && integrality_[j], tol_);
      if (bound == -kInf) continue;
      if (abs_of(bound) >= kInfiniteBound) {
        diverged_ |= bounds[target] > -kInf;
      } else if (bounds[target] == -kInf || improves(bounds[target], bound, tol_)) {
        bounds[target] = bound;
        for (int32_t p = plan_.columns.start[j]; p < plan_.columns.start[j + 1]; ++p) {
          marked_[plan_.columns.half_row[p] ^ (target & 1)] = true;
        }
        changed = true;
      }
    }
    return changed;
  }

  const PropagationPlan plan_;
  const uint8_t* integrality_;
  const Tolerances<double> tol_;
  std::vector<double> sides_;  // by half row
  std::vector<uint8_t> marked_, started_infinite_;
  bool diverged_ = false;  // a cycle has weakened a bound until it counts as infinite
};

}  // namespace

void weakest_bounds(const PropagationPlan& plan, const PropagationBatch<double>& batch,
                    int64_t member, const PropagationOptions& options, Stop& stop) {
  Weakener weakener(plan, batch, member, options);
  round_down(
      [&] { batch.status[member] = weakener.run(options.max_rounds, stop, batch.rounds[member]); });
  for (int32_t j = 0; j < plan.cols; ++j) {
    batch.new_lb[member][j] = as_result<double>(weakener.bounds[2 * j], false);
    batch.new_ub[member][j] = as_result<double>(weakener.bounds[2 * j + 1], true);
  }
}

}  // namespace mipgpu::cpu
