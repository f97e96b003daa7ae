// The one-row and one-column steps that turn what the methods find into a smaller model.
#include "presolve/method.h"
#include "presolve/propagator.h"

namespace mipgpu::presolve {
namespace {

class Propagation : public Method {
 public:
  using Method::Method;

  void run() override {
    const auto columns = [&]() -> const Lines& { return model_.matrix.columns(); };
    propagate(model_.system(), columns, reducer_.sink(), budget_);
  }
};

class FixedColumns : public Method {
 public:
  using Method::Method;

  void run() override { reducer_.remove_fixed_columns(); }
};

// Empty, singleton and redundant rows.
class SimpleRows : public Method {
 public:
  using Method::Method;

  void run() override {
    for (int32_t i = 0; i < model_.num_rows() && !reducer_.infeasible(); ++i) {
      if (model_.row_removed[i]) continue;
      if (!budget_.spend(system_.rows[i].size())) return;
      const bool upper = is_needed(2 * i), lower = is_needed(2 * i + 1);
      if (!upper && !lower) {
        reducer_.remove_row(i);
      } else if (upper != lower && !model_.is_equality(i) && model_.sides[2 * i + upper].finite()) {
        reducer_.drop_side(2 * i + upper);
      }
    }
  }

 private:
  bool is_needed(int32_t h) {
    if (!model_.sides[h].finite()) return false;
    const Line row = system_.rows[h / 2];
    if (row.size() > 1) {
      inequality_.assign(row, system_.half(h).reversed());
      return !Standing::of(inequality_, model_.domain).at_best_tight();
    }
    inequality_.assign(row, system_.half(h));
    if (Standing::of(inequality_, model_.domain).violated()) {
      reducer_.declare_infeasible();
      return true;
    }
    return row.size() == 1 && !turn_into_bound(inequality_.terms[0], inequality_.side);
  }

  bool turn_into_bound(const Term& term, const Side& side) {
    const double margin = side.error(model_.domain.tolerances().data_error);
    const Implication bound{term.literal ^ 1, -side.rounded_up() / term.weight,
                            side.error(kUlp) / term.weight, margin / term.weight};
    if (!(std::fabs(bound.value) + bound.margin < kInfiniteBound)) return false;
    reducer_.tighten(bound, Need::kAlways);
    if (model_.domain.is_integer(term.literal / 2)) {
      // With a large weight, an integer within tolerance of the bound can still violate the row.
      const double allowed = (-side.rounded_up() - side.tolerance - margin) / term.weight;
      reducer_.tighten({bound.literal, std::ceil(allowed)}, Need::kAlways);
    }
    return true;
  }

  const System system_ = model_.system();
  Inequality inequality_;
};

class ParallelRows : public Method {
 public:
  using Method::Method;

  void run() override {
    std::vector<Key> keys;
    for (int32_t i = 0; i < rows_.size(); ++i) {
      if (rows_[i].size() > 1) keys.push_back({hash_of(rows_[i]), i});
    }
    // A table of the first row with each hash.
    std::vector<Key> table(2 * keys.size(), {0, -1});
    for (const Key& key : keys) {
      if (reducer_.infeasible() || !budget_.spend(rows_[key.row].size())) return;
      size_t slot = key.hash % table.size();
      while (table[slot].row >= 0 && table[slot].hash != key.hash) slot = (slot + 1) % table.size();
      table[slot] = {key.hash, table[slot].row < 0 ? key.row : merge(table[slot].row, key.row)};
    }
  }

 private:
  struct Key {
    uint64_t hash;
    int32_t row;
  };

  static uint64_t hash_of(Line row) {
    uint64_t hash = 0;
    for (const auto& [j, value] : row) {
      hash = mix(hash, static_cast<uint64_t>(j) << 32 | ratio_key(value, row[0].value));
    }
    return hash;
  }

  // Returns the row that stays: the larger, since a point within its tolerance is within both.
  int32_t merge(int32_t kept, int32_t row) {
    if (std::fabs(rows_[kept][0].value) < std::fabs(rows_[row][0].value)) std::swap(kept, row);
    const Line large = rows_[kept], small = rows_[row];
    const double ratio = large[0].value / small[0].value;
    const auto matches = [&](const Entry& a, const Entry& b) {
      return a.index == b.index && same(a.value, ratio * b.value);
    };
    if (std::equal(large.begin(), large.end(), small.begin(), small.end(), matches)) {
      reducer_.merge_parallel_row(kept, row, ratio);
    }
    return kept;
  }

  const Lines& rows_ = model_.matrix.rows();
};

// A column that could improve the objective for ever stays: the rest may still be infeasible.
class EmptyColumns : public Method {
 public:
  using Method::Method;

  void run() override {
    const Domain& domain = model_.domain;
    std::vector<uint8_t> occupied(model_.num_columns());
    const Lines& rows = model_.matrix.rows();
    for (int32_t i = 0; i < rows.size(); ++i) {
      for (const Entry& entry : rows[i]) occupied[entry.index] = true;
    }
    for (int32_t j = 0; j < model_.num_columns(); ++j) {
      if (occupied[j] || domain.is_fixed(j)) continue;
      const double cost = model_.cost[j], wanted = cost == 0 ? 0 : -cost * kInf;
      const double value = std::clamp(wanted, domain.lower(j), domain.upper(j));
      if (std::isfinite(value)) reducer_.fix(j, value);
    }
  }
};

constexpr auto kAll = MethodInfo::kAllFeasiblePoints;

}  // namespace

const MethodInfo kPropagation{"propagation", MethodInfo::kDown, kAll, create<Propagation>};
const MethodInfo kFixedColumns{"fixed_columns", MethodInfo::kToNearest, kAll, create<FixedColumns>};
const MethodInfo kSimpleRows{"simple_rows", MethodInfo::kDown, kAll, create<SimpleRows>};
const MethodInfo kParallelRows{"parallel_rows", MethodInfo::kToNearest, kAll, create<ParallelRows>};
const MethodInfo kEmptyColumns{"empty_columns", MethodInfo::kToNearest, MethodInfo::kAnOptimum,
                               create<EmptyColumns>};

}  // namespace mipgpu::presolve
