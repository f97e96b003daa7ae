// Bounds under incremental propagation, with a trail to undo it. It must run with rounding down.
//
// A change costs its column, and the rows whose budgets it uses up. Undoing costs the same.
#pragma once

#include "core/rounding.h"
#include "cpu/propagation/visit.h"
#include "cpu/search/search.h"

namespace mipgpu::cpu::MIPGPU_LEVEL {

class Domain {
 public:
  struct Change {
    int32_t literal;
    double old_bound;
  };

  struct Mark {
    size_t changes = 0, budgets = 0;
  };

  Domain(const SearchRoot& root, Stop& stop)
      : root_(root),
        meter_(stop),
        bounds_(root.bounds),
        budget_(root.sides.size(), INFINITY),
        visitor_(root.plan, root.integrality, root.tol) {
    // Budgets last through many fixings here, so those of whole rows repay their cost.
    visitor_.look_at(bounds_.data(), root.plan.measures, false);
    for (int32_t half = 0; half < 2 * root.plan.rows; ++half) {
      if (root.sides[half] == kInf) continue;
      budget_[half] = -1;
      waiting_.push_back(half);
    }
    root_status_ = propagate();
    changes_.clear();
    saved_budgets_ = 0;
  }

  Status root_status() const { return root_status_; }
  const double* bounds() const { return bounds_.data(); }
  double lower(int32_t j) const { return bounds_[2 * j]; }
  double upper(int32_t j) const { return -bounds_[2 * j + 1]; }

  // Oldest first. A literal can be there more than once.
  const std::vector<Change>& changes() const { return changes_; }
  Mark mark() const { return {changes_.size(), saved_budgets_}; }

  // Intersects a variable's domain with [low, high] and propagates. After any status but kOptimal
  // and kIterationLimit, undo before going on.
  Status restrict(int32_t j, double low, double high) {
    if (low > upper(j) || high < lower(j)) return kInfeasible;
    if (low > lower(j)) set_bound(2 * j, low);
    if (high < upper(j)) set_bound(2 * j + 1, -high);
    return propagate();
  }

  void undo(Mark mark) {
    for (; changes_.size() > mark.changes; changes_.pop_back()) {
      bounds_[changes_.back().literal] = changes_.back().old_bound;
    }
    while (saved_budgets_ > mark.budgets) {
      const SavedBudget saved = budget_trail_[--saved_budgets_];
      budget_[saved.half] = saved.budget;
    }
  }

 private:
  struct SavedBudget {
    int32_t half;
    float budget;
  };

  // Takes what a visit finds.
  struct Sink {
    Domain& domain;

    void operator()(int64_t literal, double bound) const { domain.set_bound(literal, bound); }
    void operator()(const Improvements& found) const { found.one_by_one(*this); }
  };

  void set_bound(int32_t literal, double bound) {
    const Columns columns = root_.plan.columns;
    const int32_t begin = columns.start[literal >> 1], end = columns.start[(literal >> 1) + 1];
    const float amount = charge_for(bounds_[literal] - bound);
    changes_.push_back({literal, std::exchange(bounds_[literal], bound)});
    if (saved_budgets_ + (end - begin) > budget_trail_.size())
      budget_trail_.resize(2 * (saved_budgets_ + (end - begin)));
    SavedBudget* saved = budget_trail_.data() + saved_budgets_;
    saved_budgets_ += end - begin;
    work_ += end - begin;
    // A visit needs no entry of its own: it follows a charge, whose entry undoes both.
    for (int32_t p = begin; p < end; ++p) {
      const int32_t half = columns.half_row[p] ^ (literal & 1);
      const float before = budget_[half];
      *saved++ = {half, before};
      budget_[half] = before + amount;
      if ((before >= 0) & (before + amount < 0)) waiting_.push_back(half);
    }
  }

  Status propagate() {
    Status status = meter_.requested_after(kRowCost) ? kTimeLimit : kOptimal;
    for (int32_t round = 0; status == kOptimal && !waiting_.empty(); ++round) {
      status = round < root_.max_rounds ? run_round() : kIterationLimit;
    }
    // A row that was not reached is woken again by the next change in it.
    for (const int32_t half : waiting_) budget_[half] = 0;
    waiting_.clear();
    return status;
  }

  Status run_round() {
    visiting_.clear();
    visiting_.swap(waiting_);
    for (const int32_t half : visiting_) {
      work_ = 2 * kRowCost;
      if (!visit(half)) return kInfeasible;
      if (meter_.requested_after(work_ + visitor_.take_work())) return kTimeLimit;
    }
    return kOptimal;
  }

  // The other half's budget stays as it is, since the trail has no entry for it.
  MIPGPU_INLINE bool visit(int32_t half) {
    float budgets[2] = {kLoud, kLoud};
    const bool holds =
        visitor_.visit(half, load<Pair>(&root_.sides[half & ~1]), budgets, Sink{*this});
    budget_[half] = budgets[half & 1];
    return holds;
  }

  const SearchRoot& root_;
  StopMeter meter_;
  std::vector<double> bounds_;  // by literal
  std::vector<float> budget_;   // by half row
  RowVisitor<int32_t, double> visitor_;
  std::vector<int32_t> waiting_, visiting_;
  std::vector<Change> changes_;
  std::vector<SavedBudget> budget_trail_;
  size_t saved_budgets_ = 0;
  int64_t work_ = 0;
  Status root_status_ = kOptimal;
};

}  // namespace mipgpu::cpu::MIPGPU_LEVEL
