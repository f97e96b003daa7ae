// Two rows side by side, and their nonnegative combinations. Use it while rounding down.
#pragma once

#include "presolve/inequality.h"

namespace mipgpu::presolve {

// The multipliers of two half rows. They are not scaled to a sum of 1, so that those of a
// breakpoint cancel its coefficient exactly.
struct Weights {
  double first, second;

  // Those under which two coefficients of opposite sign cancel.
  static Weights cancelling(double a, double b) { return {std::fabs(b), std::fabs(a)}; }
  double ratio() const { return second / first; }
};

class RowPair {
 public:
  struct Column {
    int32_t index;
    double first, second;

    bool opposed() const { return (first < 0 && second > 0) || (first > 0 && second < 0); }
  };

  // A quick look at a combination, with the bounds of `assign` for the columns of only one row.
  // It serves to pass over combinations, and never to reduce.
  struct Estimate {
    Activity<double> activity;
    double reach = 0;  // the most that one bounded term can rise

    void add(double weight, int32_t literal, const Domain& domain);
    bool may_tighten() const {
      return activity.infinite == 1 || (activity.infinite == 0 && activity.finite + reach > 0);
    }
  };

  explicit RowPair(const Domain& domain) : domain_(domain) {}

  void assign(Line first, Line second);
  // Chooses a half of each row. The columns take on their signs.
  void orient(const Half& first, const Half& second);
  void swap_rows();

  int64_t size() const {
    return first_.line.size() + second_.line.size() - static_cast<int64_t>(shared_.size());
  }
  const std::vector<Column>& shared_columns() const { return shared_; }
  // The union of the supports.
  const std::vector<Column>& columns() const;

  // The second half over the columns that only it has, less its side.
  double second_excess_alone() const;
  // The activity is that of the combination less its side. Its time is that of the shared columns.
  Estimate estimate(const Weights& weights) const;
  // An inequality that follows from the two halves in exact arithmetic, with one term per column.
  void combine(const Weights& weights, Inequality& result) const;

  // Orients the pair in each way that has two finite sides, and calls `visit`. Says whether any
  // call returned true.
  template <class Visit>
  bool for_each_orientation(const System& system, int32_t first, int32_t second, Visit visit) {
    bool any = false;
    for (int32_t g : {2 * first, 2 * first + 1}) {
      for (int32_t h : {2 * second, 2 * second + 1}) {
        if (!system.sides[g].finite() || !system.sides[h].finite()) continue;
        orient(system.half(g), system.half(h));
        any |= visit();
      }
    }
    return any;
  }

 private:
  struct Row {
    Line line;
    Half half;
    Estimate alone[2];  // the columns that the other row lacks, under each sign

    const Estimate& oriented() const { return alone[half.sign < 0]; }
  };

  const Domain& domain_;
  Row first_{}, second_{};
  std::vector<Column> shared_;
  mutable std::vector<Column> columns_;  // empty until asked for
};

}  // namespace mipgpu::presolve
