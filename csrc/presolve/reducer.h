// The one place that changes the model. It counts each reduction and records how to undo it.
#pragma once

#include "presolve/model.h"

namespace mipgpu::presolve {

struct Statistics {
  int64_t calls = 0, bounds_tightened = 0, variables_fixed = 0, sides_changed = 0;
  int64_t rows_removed = 0, rows_added = 0, columns_removed = 0, nonzeros_cancelled = 0;
  double seconds = 0;
};

// To undo presolve, fill in the removed columns, then go through the substitutions from last to
// first and take scale * x[target] from x[pivot].
struct Postsolve {
  std::vector<double> values;  // by column; 0 for one that is kept
  std::vector<int32_t> pivots, targets;
  std::vector<double> scales;
};

class Reducer {
 public:
  explicit Reducer(Model model);

  const Model& model() const { return model_; }
  const Postsolve& postsolve() const { return postsolve_; }
  bool infeasible() const { return infeasible_; }
  int64_t reductions() const { return reductions_; }
  void credit_to(Statistics& statistics) { statistics_ = &statistics; }

  // These two must be called while rounding down.
  bool tighten(const Implication& implied, Need need = Need::kIfWorthwhile);
  bool apply(const Consequences& consequences);
  Sink sink();

  void declare_infeasible() { infeasible_ = true; }
  void fix(int32_t column, double value, double noise = 0);
  void drop_side(int32_t half);
  void make_tight(int32_t half);
  void remove_row(int32_t row);

  // The rest must be called while rounding to nearest.
  void remove_fixed_columns();
  // Moves the sides of `row` to `kept`, which is ratio * row, and removes it.
  void merge_parallel_row(int32_t kept, int32_t row, double ratio);
  // The pivot is an equality.
  void subtract_row(const Cancellation& step);
  // The pivot's variable becomes x[pivot] + scale * x[target]. A new row may keep its old bounds.
  void subtract_column(const Cancellation& step, double target_cost, bool add_bound_row);

 private:
  void count(int64_t Statistics::* what, int64_t amount = 1);
  void subtract(Lines& lines, const Cancellation& step);
  void append_bound_row(const Cancellation& step);

  Model model_;
  Postsolve postsolve_;
  Statistics* statistics_ = nullptr;
  std::vector<Entry> scratch_;
  int64_t reductions_ = 0;
  bool infeasible_ = false;
};

}  // namespace mipgpu::presolve
