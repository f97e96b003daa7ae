// LP-based bound tightening on two rows (§3.3).
//
// Minimising one row's activity subject to the other is a continuous knapsack problem. Only its
// multiplier is taken from it. The bounds then come from the rows combined with that multiplier,
// which is the same by duality, and valid however inexactly the knapsack was solved.
#include <optional>

#include "presolve/method.h"
#include "presolve/pairing/sign_lists.h"
#include "presolve/row_pair.h"

namespace mipgpu::presolve {
namespace {

constexpr double kClearlySlack = 1e-6;

class LpBounds : public Method {
 public:
  using Method::Method;

  void run() override {
    const SignLists lists(system_, options_.limits, budget_);
    lists.for_each_row_pair(SignLists::Signs::kOpposite, [&](int32_t r, int32_t s) {
      return load(r, s) && pair_.for_each_orientation(system_, r, s, [&] { return tighten(); });
    });
    lists.for_each_row_pair(SignLists::Signs::kEqual, [&](int32_t r, int32_t s) {
      if (!load(r, s)) return false;
      if (drop_implied_sides(r, s)) return true;
      pair_.swap_rows();
      return drop_implied_sides(s, r);
    });
  }

 private:
  // A variable that the two rows pull to opposite bounds. The second wins beyond `ratio`.
  struct Item {
    Weights weights;
    double ratio, relief;
  };

  bool load(int32_t r, int32_t s) {
    if (reducer_.infeasible() || model_.row_removed[r] || model_.row_removed[s]) return false;
    pair_.assign(system_.rows[r], system_.rows[s]);
    return budget_.spend(4 * pair_.size());
  }

  bool tighten() {
    bool changed = false;
    for (int turn = 0; turn < 2; ++turn, pair_.swap_rows()) {
      const std::optional<Weights> weights = solve_knapsack();
      if (!weights || !pair_.estimate(*weights).may_tighten() || !combine(*weights)) continue;
      found_.derive(combination_, model_.domain);
      changed |= reducer_.apply(found_);
    }
    return changed;
  }

  bool drop_implied_sides(int32_t row, int32_t other) {
    const bool upper = is_implied(2 * row, other), lower = is_implied(2 * row + 1, other);
    // An equality is worth more than the one side of it that is needed.
    if (model_.is_equality(row) && upper != lower) return false;
    if (upper) reducer_.drop_side(2 * row);
    if (lower) reducer_.drop_side(2 * row + 1);
    return upper || lower;
  }

  bool is_implied(int32_t half, int32_t other) {
    if (!model_.sides[half].finite()) return false;
    for (int32_t h : {2 * other, 2 * other + 1}) {
      if (!model_.sides[h].finite()) continue;
      pair_.orient(system_.half(half).reversed(), system_.half(h));
      const std::optional<Weights> weights = solve_knapsack();
      // A violation of the other row comes back multiplied by the ratio.
      if (!weights || weights->ratio() > options_.limits.max_scale) continue;
      const Activity<double> excess = pair_.estimate(*weights).activity;
      if (excess.infinite > 0 || excess.finite < -kClearlySlack * weights->first) continue;
      if (!combine(*weights)) continue;
      Standing standing = Standing::of(combination_, model_.domain);
      standing.slack.excess /= weights->first;
      standing.doubt /= weights->first;
      if (standing.at_best_tight()) return true;
    }
    return false;
  }

  bool combine(const Weights& weights) {
    pair_.combine(weights, combination_);
    return combination_.side.finite();
  }

  // The multiplier of the second row, unless it is 0 or the LP has no optimum.
  std::optional<Weights> solve_knapsack() {
    const Domain& domain = model_.domain;
    const auto least_term = [&](int32_t j, double a) {
      return std::fabs(a) * domain[literal_of(j, a)].value;
    };
    // Infinite bounds confine the multiplier to [low, high].
    Item low{{1, 0}, 0, 0}, high{{0, 1}, kInf, 0};
    double violation = pair_.second_excess_alone();
    if (violation == -kInf) return std::nullopt;
    for (const RowPair::Column& column : pair_.shared_columns()) {
      const double eased = least_term(column.index, column.second);
      if (!column.opposed()) {
        violation += eased;
        continue;
      }
      const bool first_unbounded = least_term(column.index, column.first) == -kInf;
      if (!first_unbounded && eased > -kInf) continue;
      const Item item = item_of(column);
      if (first_unbounded && item.ratio > low.ratio) low = item;
      if (eased == -kInf && item.ratio < high.ratio) high = item;
    }
    if (violation == -kInf || low.ratio > high.ratio) return std::nullopt;
    if (low.ratio == high.ratio) return low.weights;

    // The second row's violation with the multiplier just above `low`.
    items_.clear();
    for (const RowPair::Column& column : pair_.shared_columns()) {
      if (!column.opposed()) continue;
      const Item item = item_of(column);
      const bool eased = item.ratio <= low.ratio;
      violation += eased ? least_term(column.index, column.second)
                         : -least_term(column.index, -column.second);
      if (!eased && item.ratio < high.ratio) items_.push_back(item);
    }
    const Item& critical = violation > 0 ? weighted_median(violation, high) : low;
    if (critical.ratio == 0 || critical.ratio == kInf) return std::nullopt;
    return critical.weights;
  }

  Item item_of(const RowPair::Column& column) const {
    const Weights weights = Weights::cancelling(column.first, column.second);
    const double width = model_.domain.upper(column.index) - model_.domain.lower(column.index);
    return {weights, weights.ratio(), std::fabs(column.second) * width};
  }

  // The item at which, by rising ratio, the reliefs add up to the violation. Linear time.
  const Item& weighted_median(double violation, const Item& otherwise) {
    const Item* critical = &otherwise;
    for (auto first = items_.begin(), last = items_.end(); first != last;) {
      const auto middle = first + (last - first) / 2;
      std::nth_element(first, middle, last,
                       [](const Item& a, const Item& b) { return a.ratio < b.ratio; });
      double relief = 0;
      for (auto item = first; item <= middle; ++item) relief += item->relief;
      if (relief >= violation) {
        critical = &*middle;
        last = middle;
      } else {
        violation -= relief;
        first = middle + 1;
      }
    }
    return *critical;
  }

  const System system_ = model_.system();
  RowPair pair_{model_.domain};
  std::vector<Item> items_;
  Inequality combination_;
  Consequences found_;
};

}  // namespace

const MethodInfo kLpBounds{"lp_bounds", MethodInfo::kDown, MethodInfo::kAllFeasiblePoints,
                           create<LpBounds>};

}  // namespace mipgpu::presolve
