// Two-column nonzero cancellation (§3.2): puts z = x_j + scale * x_k in the place of x_j, which
// takes scale times column j from column k.
#include "core/rounding.h"
#include "presolve/canceller.h"
#include "presolve/implied_bounds.h"

namespace mipgpu::presolve {
namespace {

// A solver may violate a row a little, and so the bound that it implies by that over the weight.
constexpr double kLeastImplyingWeight = 0.01;
constexpr int32_t kBoundRowEntries = 2;

class ColumnCancellation : public Canceller {
 public:
  using Canceller::Canceller;

  void run() override {
    const Lines& columns = model_.matrix.columns();
    const Limits& limits = options_.limits;
    std::vector<int32_t> pivots;
    mipgpu::round_down([&] {
      implied_.emplace(before_.emplace(model_));
      for (int32_t j = 0; j < columns.size(); ++j) {
        if (columns[j].size() < 2) continue;
        if (columns[j].size() >= limits.min_column_gain || is_implied_free(j)) pivots.push_back(j);
      }
    });
    if (pivots.empty()) return;
    freedom_.resize(columns.size(), kUnknown);
    const double max_fill_in = limits.max_column_fill_in;
    cancel(columns, find_candidates(columns, model_.matrix.rows(), pivots, max_fill_in),
           max_fill_in);
  }

 private:
  enum Freedom : uint8_t { kUnknown, kBounded, kFree };

  bool is_implied_free(int32_t j) const {
    return implied_->is_implied(2 * j, kLeastImplyingWeight) &&
           implied_->is_implied(2 * j + 1, kLeastImplyingWeight);
  }

  // A variable that loses its bounds can take that chance from others, so this is settled late.
  bool claim_as_free(int32_t j) {
    if (freedom_[j] == kUnknown) {
      mipgpu::round_down([&] { freedom_[j] = is_implied_free(j) ? kFree : kBounded; });
      if (freedom_[j] == kBounded) return false;
      implied_->set_aside(2 * j);
      implied_->set_aside(2 * j + 1);
    }
    return freedom_[j] == kFree;
  }

  bool is_worth_a_bound_row(const Cancellation& step) const {
    // The scale becomes a coefficient of that row, so it must not be tiny either.
    return step.gain >= options_.limits.min_column_gain && step.gain > kBoundRowEntries &&
           std::fabs(step.scale) * options_.limits.max_scale >= 1 && fits_dtype(step.scale);
  }

  bool try_to_apply(const Cancellation& step) override {
    const Domain& domain = model_.domain;
    const int32_t j = step.pivot, k = step.target;
    if (domain.is_integer(j) && !(domain.is_integer(k) && is_integral(step.scale))) return false;
    const std::optional<double> cost = difference(model_.cost[k], step.scale, model_.cost[j]);
    if (!cost) return false;
    const Limits& limits = options_.limits;
    if (step.gain < std::min(limits.min_free_column_gain, limits.min_column_gain)) return false;
    const bool free = claim_as_free(j);
    if (free ? step.gain < limits.min_free_column_gain : !is_worth_a_bound_row(step)) return false;
    reducer_.subtract_column(step, *cost, !free);
    freedom_[j] = kFree;  // the rows imply the bounds of z
    return true;
  }

  // Substitutions only change coordinates, so what the rows implied before them still holds.
  std::optional<Model> before_;
  std::optional<ImpliedBounds> implied_;
  std::vector<Freedom> freedom_;
};

}  // namespace

const MethodInfo kColumnCancellation{"column_cancellation", MethodInfo::kToNearest,
                                     MethodInfo::kAllFeasiblePoints, create<ColumnCancellation>};

}  // namespace mipgpu::presolve
