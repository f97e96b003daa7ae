// Two-row nonzero cancellation (§3.1): takes a multiple of an equality from another row.
#include "presolve/canceller.h"

namespace mipgpu::presolve {
namespace {

class RowCancellation : public Canceller {
 public:
  using Canceller::Canceller;

  void run() override {
    std::vector<int32_t> equalities;
    for (int32_t i = 0; i < model_.num_rows(); ++i) {
      if (model_.is_equality(i)) equalities.push_back(i);
    }
    if (equalities.empty()) return;
    const Lines& rows = model_.matrix.rows();
    const double max_fill_in = options_.limits.max_row_fill_in;
    Candidates candidates = find_candidates(rows, model_.matrix.columns(), equalities, max_fill_in);
    if (candidates.pivots.empty()) return;
    locks_ = count_locks(model_.system());
    cancel(rows, std::move(candidates), max_fill_in);
  }

 private:
  using Change = Cancellation::Change;

  bool try_to_apply(const Cancellation& step) override {
    if (options_.preserve_structure && destroys_structure(step)) return false;
    for (const Change& change : step.changes) {
      for (int32_t literal : {2 * change.index, 2 * change.index + 1}) {
        locks_[literal] += added_locks(step.target, change, literal);
      }
    }
    reducer_.subtract_row(step);
    return true;
  }

  int added_locks(int32_t row, const Change& change, int32_t literal) const {
    const auto locks = [&](double value) {
      return value != 0 && model_.sides[literal_of(row, value) ^ (literal % 2)].finite();
    };
    return locks(change.after) - locks(change.before);
  }

  bool destroys_structure(const Cancellation& step) const {
    const bool set_row = is_set_row(step.target);
    for (const Change& change : step.changes) {
      if (change.after == 0) continue;
      if (set_row) return true;
      if (model_.domain.is_integer(change.index)) {
        if (is_integral(change.before) && !is_integral(change.after)) return true;
        if (std::fabs(change.before) == 1 && std::fabs(change.after) != 1) return true;
      }
      for (int32_t literal : {2 * change.index, 2 * change.index + 1}) {
        if (locks_[literal] <= 1 && added_locks(step.target, change, literal) > 0) return true;
      }
    }
    return false;
  }

  // Set packing, covering or partitioning, over binaries or their complements. Such a row stays
  // one, or becomes trivial, if terms only vanish.
  bool is_set_row(int32_t row) const {
    double least = 0, most = 0;
    for (const Entry& entry : model_.matrix.rows()[row]) {
      if (std::fabs(entry.value) != 1 || !model_.domain.is_binary(entry.index)) return false;
      (entry.value < 0 ? least : most) += entry.value;
    }
    for (double side : {model_.sides[2 * row].value.high, -model_.sides[2 * row + 1].value.high}) {
      if (side == least + 1 || side == most - 1) return true;
    }
    return false;
  }

  std::vector<int32_t> locks_;
};

}  // namespace

const MethodInfo kRowCancellation{"row_cancellation", MethodInfo::kToNearest,
                                  MethodInfo::kAllFeasiblePoints, create<RowCancellation>};

}  // namespace mipgpu::presolve
