#include "presolve/row_pair.h"

namespace mipgpu::presolve {
namespace {

bool products_equal(double a, double b, double c, double d) {
  const double product = a * b;
  return product == c * d && std::fma(a, b, -product) == std::fma(c, d, -product);
}

// The least that an error between 0 and `error` in its weight can add to a literal's term.
double worst_effect(double error, double bound) {
  return error > 0 && bound < 0 ? error * bound : 0;
}

// Calls visit(index, a, b) over the union of the supports.
template <class Visit>
void line_up(Line first, Line second, Visit visit) {
  const Entry* other = second.begin();
  for (const Entry& entry : first) {
    for (; other != second.end() && other->index < entry.index; ++other) {
      visit(other->index, 0.0, other->value);
    }
    const bool shared = other != second.end() && other->index == entry.index;
    visit(entry.index, entry.value, shared ? other++->value : 0.0);
  }
  for (; other != second.end(); ++other) visit(other->index, 0.0, other->value);
}

}  // namespace

MIPGPU_INLINE void RowPair::Estimate::add(double weight, int32_t literal, const Domain& domain) {
  const double own = domain[literal].value;
  if (own == -kInf) {
    ++activity.infinite;
    return;
  }
  activity.finite += weight * own;
  reach = std::max(reach, -negated_reach(weight, own, domain[literal ^ 1].value));
}

void RowPair::assign(Line first, Line second) {
  shared_.clear();
  columns_.clear();
  first_ = {first, {1, {}}, {}};
  second_ = {second, {1, {}}, {}};
  line_up(first, second, [&](int32_t j, double a, double b) MIPGPU_INLINE_LAMBDA {
    if (a != 0 && b != 0) return shared_.push_back({j, a, b});
    Row& row = a != 0 ? first_ : second_;
    const double value = a != 0 ? a : b;
    row.alone[0].add(std::fabs(value), literal_of(j, value), domain_);
    row.alone[1].add(std::fabs(value), literal_of(j, value) ^ 1, domain_);
  });
}

void RowPair::orient(const Half& first, const Half& second) {
  const double first_flip = first.sign * first_.half.sign;
  const double second_flip = second.sign * second_.half.sign;
  first_.half = first;
  second_.half = second;
  if (first_flip > 0 && second_flip > 0) return;
  for (std::vector<Column>* columns : {&shared_, &columns_}) {
    for (Column& column : *columns) {
      column.first *= first_flip;
      column.second *= second_flip;
    }
  }
}

void RowPair::swap_rows() {
  std::swap(first_, second_);
  columns_.clear();
  for (Column& column : shared_) std::swap(column.first, column.second);
}

const std::vector<RowPair::Column>& RowPair::columns() const {
  if (columns_.empty()) {
    line_up(first_.line, second_.line, [&](int32_t j, double a, double b) {
      columns_.push_back({j, first_.half.sign * a, second_.half.sign * b});
    });
  }
  return columns_;
}

double RowPair::second_excess_alone() const {
  const Activity<double>& activity = second_.oriented().activity;
  return activity.infinite > 0 ? -kInf : activity.finite - second_.half.side.value.high;
}

RowPair::Estimate RowPair::estimate(const Weights& weights) const {
  Estimate result;
  for (const auto& [row, weight] :
       {std::pair(&first_, weights.first), {&second_, weights.second}}) {
    if (weight == 0) continue;
    const Estimate& alone = row->oriented();
    result.activity.finite += weight * (alone.activity.finite - row->half.side.value.high);
    result.activity.infinite += alone.activity.infinite;
    result.reach = std::max(result.reach, weight * alone.reach);
  }
  if (result.activity.infinite > 1) return result;
  for (const auto& [j, a, b] : shared_) {
    const double p = weights.first * a, q = weights.second * b;
    if (!same(p, -q)) result.add(std::fabs(p + q), literal_of(j, p + q), domain_);
  }
  return result;
}

void RowPair::combine(const Weights& weights, Inequality& result) const {
  const auto [p, q] = weights;
  const Side &r = first_.half.side, &s = second_.half.side;
  double negated_side = p * -r.rounded_up() + q * -s.rounded_up();
  result.terms.resize(columns().size());
  Term* term = result.terms.data();
  for (const auto& [j, a, b] : columns_) {
    // The exact coefficient is in [low, -negated_high].
    const double low = p * a + q * b, negated_high = p * -a + q * -b;
    const double gross = p * std::fabs(a) + q * std::fabs(b);
    if (low > 0 || negated_high > 0) {
      const int32_t literal = 2 * j + (negated_high > 0);
      const double spread = -(low + negated_high), own = domain_[literal].value;
      // With no bound, the term only ever bounds itself, and that step allows for the spread.
      if (own > -kInf) negated_side += worst_effect(spread, own);
      *term++ = {literal, std::max(low, negated_high), gross, spread};
      continue;
    }
    *term++ = {2 * j, 0, gross};
    if (low == negated_high && low == 0) continue;
    if (products_equal(p, a, q, -b)) continue;
    negated_side += std::min(worst_effect(-negated_high, domain_[2 * j].value),
                             worst_effect(-low, domain_[2 * j + 1].value));
  }
  result.side = {{-negated_side},
                 p * r.tolerance + q * s.tolerance,
                 p * r.magnitude() + q * s.magnitude(),
                 p * r.noise + q * s.noise};
}

}  // namespace mipgpu::presolve
