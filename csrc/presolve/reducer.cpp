#include "presolve/reducer.h"

#include "core/rounding.h"

namespace mipgpu::presolve {
namespace {

void add_scaled(Side& side, double scale, const Side& other) {
  side.value.add_product(scale, other.value);
  side.absorbed += std::fabs(scale) * other.magnitude();
  side.noise += std::fabs(scale) * other.noise;
}

// What a coefficient that was rounded can do to its row's activity.
double rounding_noise(const Cancellation::Change& change, double extent) {
  if (change.exact) return 0;
  return 4 * kUlp * (std::fabs(change.before) + std::fabs(change.after)) * extent;
}

}  // namespace

Reducer::Reducer(Model model) : model_(std::move(model)) {
  postsolve_.values.resize(model_.num_columns());
}

void Reducer::count(int64_t Statistics::* what, int64_t amount) {
  statistics_->*what += amount;
  ++reductions_;
}

bool Reducer::tighten(const Implication& implied, Need need) {
  if (!model_.domain.tighten(implied, need)) return false;
  const bool fixed = model_.domain.is_fixed(implied.literal / 2);
  count(fixed ? &Statistics::variables_fixed : &Statistics::bounds_tightened);
  return true;
}

bool Reducer::apply(const Consequences& consequences) {
  if (infeasible_) return false;
  bool changed = infeasible_ = consequences.infeasible;
  for (const Implication& implied : consequences.bounds) changed |= tighten(implied);
  return changed;
}

Sink Reducer::sink() {
  return [this](const Consequences& consequences, int32_t, int32_t) { return apply(consequences); };
}

void Reducer::fix(int32_t column, double value, double noise) {
  model_.domain.set(2 * column, {value, noise});
  model_.domain.set(2 * column + 1, {-value, noise});
  count(&Statistics::variables_fixed);
}

void Reducer::drop_side(int32_t half) {
  if (!model_.sides[half ^ 1].finite()) return remove_row(half / 2);
  model_.sides[half] = {};
  count(&Statistics::sides_changed);
}

void Reducer::make_tight(int32_t half) {
  model_.sides[half ^ 1] = model_.sides[half].negated();
  count(&Statistics::sides_changed);
}

void Reducer::remove_row(int32_t row) {
  model_.matrix.edit_rows().replace(row, {});
  model_.sides[2 * row] = model_.sides[2 * row + 1] = {};
  model_.row_removed[row] = true;
  count(&Statistics::rows_removed);
}

void Reducer::remove_fixed_columns() {
  const Domain& domain = model_.domain;
  const int64_t before = reductions_;
  for (int32_t j = 0; j < model_.num_columns(); ++j) {
    if (model_.column_removed[j] || !domain.is_fixed(j)) continue;
    model_.column_removed[j] = true;
    model_.offset.add_product(model_.cost[j], domain.lower(j));
    postsolve_.values[j] = without_negative_zero(domain.lower(j));
    count(&Statistics::columns_removed);
  }
  if (reductions_ == before) return;

  const Lines& rows = model_.matrix.rows();
  for (int32_t i = 0; i < rows.size(); ++i) {
    scratch_.clear();
    Side moved{{0}};
    for (const Entry& entry : rows[i]) {
      const int32_t j = entry.index;
      if (!model_.column_removed[j]) {
        scratch_.push_back(entry);
        continue;
      }
      moved.value.add_product(entry.value, domain.lower(j));
      moved.absorbed += std::fabs(entry.value * domain.lower(j));
      moved.noise +=
          std::fabs(entry.value) * std::max(domain[2 * j].noise, domain[2 * j + 1].noise);
    }
    if (static_cast<int32_t>(scratch_.size()) == rows[i].size()) continue;
    model_.matrix.edit_rows().replace(i, scratch_);
    for (int32_t h : {2 * i, 2 * i + 1}) {
      if (model_.sides[h].finite()) add_scaled(model_.sides[h], h % 2 ? 1 : -1, moved);
    }
  }
}

void Reducer::merge_parallel_row(int32_t kept, int32_t row, double ratio) {
  const double data_error = model_.domain.tolerances().data_error;
  for (int32_t h : {2 * kept, 2 * kept + 1}) {
    const Side& source = model_.sides[2 * row + ((h % 2) ^ (ratio < 0))];
    if (!source.finite()) continue;
    Side side{{0}, std::fabs(ratio) * source.tolerance};
    add_scaled(side, std::fabs(ratio), source);
    if (side.value.high >= model_.sides[h].value.high) continue;
    const Side& opposite = model_.sides[h ^ 1];
    if (opposite.finite()) {
      const double width = side.value.high + opposite.value.high;
      const double margin = side.error(data_error) + opposite.error(data_error);
      if (-width > std::max(side.tolerance, opposite.tolerance) + margin) {
        return declare_infeasible();
      }
      if (width <= std::min(side.error(kUlp), kNegligible)) side.value = -opposite.value;
    }
    model_.sides[h] = side;
  }
  remove_row(row);
}

void Reducer::subtract(Lines& lines, const Cancellation& step) {
  const Line target = lines[step.target];
  const Entry* next = target.begin();
  scratch_.clear();
  for (const Cancellation::Change& change : step.changes) {
    while (next != target.end() && next->index < change.index) scratch_.push_back(*next++);
    next += change.before != 0;
    if (change.after != 0) scratch_.push_back({change.index, change.after});
  }
  scratch_.insert(scratch_.end(), next, target.end());
  lines.replace(step.target, scratch_);
  count(&Statistics::nonzeros_cancelled, step.gain);
}

void Reducer::subtract_row(const Cancellation& step) {
  subtract(model_.matrix.edit_rows(), step);
  double noise = 0;
  for (const Cancellation::Change& change : step.changes) {
    noise += rounding_noise(change, model_.domain.extent(change.index));
  }
  for (int32_t h : {2 * step.target, 2 * step.target + 1}) {
    Side& side = model_.sides[h];
    if (!side.finite()) continue;
    add_scaled(side, h % 2 ? step.scale : -step.scale, model_.sides[2 * step.pivot]);
    side.noise += noise;
  }
}

void Reducer::subtract_column(const Cancellation& step, double target_cost, bool add_bound_row) {
  Domain& domain = model_.domain;
  subtract(model_.matrix.edit_columns(), step);
  model_.cost[step.target] = target_cost;
  for (const Cancellation::Change& change : step.changes) {
    const double noise = rounding_noise(change, domain.extent(step.target));
    for (int32_t h : {2 * change.index, 2 * change.index + 1}) model_.sides[h].noise += noise;
  }
  if (add_bound_row) append_bound_row(step);
  mipgpu::round_down([&] {
    for (int32_t side : {0, 1}) {
      const Bound own = domain[2 * step.pivot + side];
      const Bound added = domain[literal_of(step.target, step.scale) ^ side];
      const double size = std::fabs(step.scale), value = own.value + size * added.value;
      // The rows imply these bounds, so a huge one can go.
      const bool useful = std::fabs(value) <= kLargestDerivedBound;
      domain.set(2 * step.pivot + side,
                 useful ? Bound{value, own.noise + size * added.noise} : Bound{});
    }
  });
  postsolve_.pivots.push_back(step.pivot);
  postsolve_.targets.push_back(step.target);
  postsolve_.scales.push_back(step.scale);
}

void Reducer::append_bound_row(const Cancellation& step) {
  Lines& columns = model_.matrix.edit_columns();
  const int32_t row = columns.widen();
  for (const Entry& term : {Entry{step.pivot, 1}, Entry{step.target, -step.scale}}) {
    scratch_.assign(columns[term.index].begin(), columns[term.index].end());
    scratch_.push_back({row, term.value});
    columns.replace(term.index, scratch_);
  }
  for (int32_t literal : {2 * step.pivot + 1, 2 * step.pivot}) {
    const Bound& bound = model_.domain[literal];
    model_.sides.push_back(Side::given(-bound.value, model_.domain.tolerances()));
    model_.sides.back().noise = bound.noise;
  }
  model_.row_removed.push_back(false);
  count(&Statistics::rows_added);
  count(&Statistics::nonzeros_cancelled, -2);
}

}  // namespace mipgpu::presolve
