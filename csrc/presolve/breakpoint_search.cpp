#include "presolve/breakpoint_search.h"

namespace mipgpu::presolve {
namespace {

// The search is quadratic in the length of the rows. Pairs of up to 256 columns get all of it, and
// longer ones an even sample of their breakpoints.
constexpr size_t kTermsPerPair = 1 << 16;
constexpr size_t kFewestBreakpoints = 8;

}  // namespace

void BreakpointSearch::find_breakpoints(bool with_sets) {
  breakpoints_.clear();
  for (const RowPair::Column& column : pair_.shared_columns()) {
    if (column.opposed()) breakpoints_.push_back(Weights::cancelling(column.first, column.second));
  }
  if (with_sets) {
    packing_->add_breakpoints(pair_, breakpoints_);
    // Propagation covers each row alone, but without the sets.
    breakpoints_.insert(breakpoints_.end(), {{1, 0}, {0, 1}});
  }
  std::sort(breakpoints_.begin(), breakpoints_.end(),
            [](const Weights& a, const Weights& b) { return a.ratio() < b.ratio(); });
  const auto equal = [](const Weights& a, const Weights& b) { return a.ratio() == b.ratio(); };
  breakpoints_.erase(std::unique(breakpoints_.begin(), breakpoints_.end(), equal),
                     breakpoints_.end());

  const size_t count = breakpoints_.size();
  const size_t kept =
      std::max(kFewestBreakpoints, kTermsPerPair / static_cast<size_t>(pair_.size() + 1));
  if (count <= kept) return;
  for (size_t k = 0; k < kept; ++k) breakpoints_[k] = breakpoints_[k * (count - 1) / (kept - 1)];
  breakpoints_.resize(kept);
}

bool BreakpointSearch::tighten(int32_t first, int32_t second) {
  pair_.assign(system_.rows[first], system_.rows[second]);
  const bool with_sets = packing_ && packing_->choose_sets(pair_);
  return pair_.for_each_orientation(system_, first, second, [&] {
    if (!budget_.spend(pair_.size())) return false;
    find_breakpoints(with_sets);
    bool changed = false;
    for (const Weights& weights : breakpoints_) {
      if (!budget_.spend(pair_.size())) break;
      if (!with_sets && !pair_.estimate(weights).may_tighten()) continue;
      // Each is summed afresh: updating the last one's activity would let large terms cancel.
      pair_.combine(weights, combination_);
      if (!combination_.side.finite()) continue;
      with_sets ? packing_->derive(combination_, found_)
                : found_.derive(combination_, system_.domain);
      if (!found_.empty()) changed |= sink_(found_, first, second);
    }
    return changed;
  });
}

}  // namespace mipgpu::presolve
