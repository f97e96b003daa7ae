// Complementary slackness on two continuous columns (§3.5).
//
// Each continuous column that lacks a bound is a constraint on the duals y, which are positive at
// a row's lower side. Bounds on y then show rows that are tight, and variables that are at a bound.
//
// The paper's argument needs a dual solution. If there is none, the bounds on y mean nothing, and
// acting on them can turn an unbounded model into an infeasible one. But each derivation is also a
// direction along which any feasible point improves until its row or variable is at the bound. So
// unless the objective is seen to be bounded, only those reductions are made that block no such
// direction: rows whose dual's sign was not used, and columns whose constraint was not.
#include "presolve/breakpoint_search.h"
#include "presolve/implied_bounds.h"
#include "presolve/method.h"
#include "presolve/pairing/sign_lists.h"
#include "presolve/propagator.h"

namespace mipgpu::presolve {
namespace {

class ComplementarySlackness : public Method {
 public:
  using Method::Method;

  void run() override {
    std::vector<int32_t> continuous;
    for (int32_t j = 0; j < model_.num_columns(); ++j) {
      if (!model_.domain.is_integer(j) && !model_.column_removed[j]) continuous.push_back(j);
    }
    if (continuous.empty()) return;
    build_dual(continuous);
    const System dual{model_.matrix.columns(), sides_, duals_};
    bound_duals(dual);
    if (dual_infeasible_) return;
    const bool bounded = std::all_of(continuous.begin(), continuous.end(), [&](int32_t j) {
      return model_.cost[j] == 0 || model_.domain[literal_of(j, model_.cost[j])].value > -kInf;
    });
    for (int32_t j = 0; j < model_.num_columns(); ++j) {
      if (bounded || !column_used_[j]) fix_by_reduced_cost(j, dual.rows[j]);
    }
    for (int32_t i = 0; i < model_.num_rows(); ++i) {
      if (bounded || !sign_used_[i]) make_tight_by_dual(i);
    }
  }

 private:
  void build_dual(const std::vector<int32_t>& continuous) {
    const ImpliedBounds implied = set_implied_bounds_aside(continuous);
    sides_.resize(2 * static_cast<size_t>(model_.num_columns()));
    for (int32_t j : continuous) {
      // With no upper bound, the reduced cost is at least 0: half 2j is  A_j y <= c_j.
      for (int32_t h : {2 * j, 2 * j + 1}) {
        if (implied.is_absent(h ^ 1)) sides_[h] = dual_half(h).side;
      }
    }
    duals_ = Domain(model_.num_rows(), model_.domain.tolerances());
    for (int32_t h = 0; h < 2 * model_.num_rows(); ++h) {
      if (!model_.sides[h].finite()) duals_.set(h, {0});
    }
    column_used_.resize(model_.num_columns());
    sign_used_.resize(model_.num_rows());
  }

  Half dual_half(int32_t h) const {
    const double sign = h % 2 ? -1 : 1;
    return {sign, Side::given(sign * model_.cost[h / 2], model_.domain.tolerances())};
  }

  ImpliedBounds set_implied_bounds_aside(const std::vector<int32_t>& continuous) const {
    const Domain& domain = model_.domain;
    // Derived bounds go first, and the newest of them, since later ones rest on earlier ones.
    std::vector<std::pair<int64_t, int32_t>> derived;
    for (int32_t j : continuous) {
      for (int32_t literal : {2 * j, 2 * j + 1}) {
        if (domain[literal].time > 0) derived.emplace_back(-domain[literal].time, literal);
      }
    }
    std::sort(derived.begin(), derived.end());
    ImpliedBounds implied(model_);
    const auto consider = [&](int32_t literal) {
      if (implied.is_implied(literal)) implied.set_aside(literal);
    };
    // A column with both bounds says nothing about y, so its first bound is worth most.
    for (const auto& [time, literal] : derived) {
      if (!implied.is_absent(literal ^ 1)) consider(literal);
    }
    for (int32_t j : continuous) {
      if (!implied.is_absent(2 * j)) consider(2 * j + 1);
    }
    for (int32_t j : continuous) {
      consider(2 * j + 1);
      consider(2 * j);
    }
    return implied;
  }

  void bound_duals(const System& dual) {
    const Sink sink = [&](const Consequences& found, int32_t j, int32_t k) {
      return accept(found, dual.rows, j, k);
    };
    const auto propagate_duals = [&] {
      propagate(dual, [&]() -> const Lines& { return model_.matrix.rows(); }, sink, budget_);
    };
    propagate_duals();
    BreakpointSearch search(dual, nullptr, sink, budget_);
    bool tightened = false;
    SignLists(dual, options_.limits, budget_)
        .for_each_row_pair(SignLists::Signs::kOpposite, [&](int32_t j, int32_t k) {
          const bool changed = !dual_infeasible_ && search.tighten(j, k);
          tightened |= changed;
          return changed;
        });
    if (tightened) propagate_duals();
  }

  bool accept(const Consequences& found, const Lines& columns, int32_t j, int32_t k) {
    dual_infeasible_ |= found.infeasible;
    signs_.clear();
    for (int32_t column : {j, k}) {
      for (const auto& [i, value] : columns[column]) {
        if (has_only_sign(2 * i) || has_only_sign(2 * i + 1)) signs_.push_back(i);
      }
      if (j == k) break;
    }
    int32_t changes = 0, changed_row = -1;
    for (const Implication& bound : found.bounds) {
      if (!duals_.tighten(bound)) continue;
      ++changes;
      changed_row = bound.literal / 2;
    }
    if (changes == 0) return false;
    column_used_[j] = column_used_[k] = true;
    for (int32_t i : signs_) sign_used_[i] |= changes > 1 || i != changed_row;
    return true;
  }

  bool has_only_sign(int32_t literal) const {
    return duals_[literal].value == 0 && duals_[literal].time == 0;
  }

  void fix_by_reduced_cost(int32_t j, Line column) {
    if (model_.domain.is_fixed(j)) return;
    for (int32_t literal : {2 * j, 2 * j + 1}) {
      const Bound bound = model_.domain[literal];
      const int32_t h = literal ^ 1;
      if (bound.value == -kInf || sides_[h].finite()) continue;
      inequality_.assign(column, dual_half(h));
      if (Standing::of(inequality_, duals_).violated()) {
        return reducer_.fix(j, literal % 2 ? -bound.value : bound.value, bound.noise);
      }
    }
  }

  void make_tight_by_dual(int32_t i) {
    if (model_.is_equality(i)) return;
    for (int32_t literal : {2 * i, 2 * i + 1}) {
      const Bound& bound = duals_[literal];
      if (bound.value > options_.feasibility_tol + bound.noise &&
          model_.sides[literal ^ 1].finite()) {
        return reducer_.make_tight(literal ^ 1);
      }
    }
  }

  std::vector<Side> sides_;
  Domain duals_;
  bool dual_infeasible_ = false;
  std::vector<uint8_t> column_used_, sign_used_;
  std::vector<int32_t> signs_;
  Inequality inequality_;
};

}  // namespace

const MethodInfo kComplementarySlackness{"complementary_slackness", MethodInfo::kDown,
                                         MethodInfo::kAnOptimum, create<ComplementarySlackness>};

}  // namespace mipgpu::presolve
