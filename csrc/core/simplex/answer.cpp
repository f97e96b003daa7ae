#include "core/simplex/answer.h"

#include <algorithm>

namespace mipgpu::simplex {
namespace {

// Relative to the sum of the sizes of a sum's terms.
constexpr double kRounding = 1e-13;

void add_lines(const SparseMatrix& lines, const std::vector<double>& weights, double sign,
               std::vector<double>& sum, std::vector<double>& size) {
  size.assign(lines.cols, 0.0);
  for (int32_t line = 0; line < lines.rows; ++line) {
    const double weight = sign * weights[line];
    if (weight == 0) continue;
    for (int32_t k = lines.start[line]; k < lines.start[line + 1]; ++k) {
      const double term = weight * lines.value[k];
      sum[lines.index[k]] += term;
      size[lines.index[k]] += std::fabs(term);
    }
  }
}

}  // namespace

void Lp::load(const Model& model, const LpView& given) {
  view = given;
  view.rows = model.unscaled_by_row.view();
  view.columns = model.unscaled_by_col.view();
  bool crossed = false;
  for (int32_t j = 0; j < model.cols; ++j) {
    cost[j] = given.cost(j), lower[j] = given.lower(j), upper[j] = given.upper(j);
  }
  for (int32_t i = 0; i < model.rows; ++i) {
    lower[model.cols + i] = given.left(i), upper[model.cols + i] = given.right(i);
  }
  for (int32_t v = 0; v < model.variables; ++v) {
    crossed |= lower[v] > upper[v] || lower[v] == kInf || upper[v] == -kInf;
  }
  is_crossed = crossed;
}

void Answer::clear() {
  for (auto* vector : {&x, &y, &reduced_cost}) std::fill(vector->begin(), vector->end(), 0.0);
  primal_ray.clear();
  dual_ray.clear();
  objective = std::numeric_limits<double>::quiet_NaN();
}

void Answer::complete(const Model& model, const Lp& lp) {
  activity.assign(model.rows, 0.0);
  add_lines(model.unscaled_by_col, x, 1, activity, row_size);
  reduced_cost = lp.cost;
  add_lines(model.unscaled_by_row, y, -1, reduced_cost, column_size);
  objective = 0;
  for (int32_t j = 0; j < model.cols; ++j) objective += lp.cost[j] * x[j];
}

std::vector<double> Answer::ray_for(Status status) const {
  if (status == kInfeasible) return dual_ray;
  return status == kUnbounded ? primal_ray : std::vector<double>();
}

Check check_answer(const Model& model, const Lp& lp, const Place* places, double tol,
                   const Answer& answer) {
  Check check{true, true};
  for (int32_t v = 0; v < model.variables; ++v) {
    const int32_t i = v - model.cols;
    const double value = i < 0 ? answer.x[v] : answer.activity[i];
    const double lower = places[v] == kAtUpper ? lp.upper[v] : lp.lower[v];
    const double upper = places[v] == kAtLower ? lp.lower[v] : lp.upper[v];
    const double outside = excess(value, lower, upper);
    check.primal &= std::fabs(outside) <= tol * (1 + std::fabs(value - outside)) +
                                              (i < 0 ? 0 : kRounding * answer.row_size[i]);

    const double reduced_cost = i < 0 ? answer.reduced_cost[v] : answer.y[i];
    const double gain = attraction(places[v] == kBasic ? kFree : places[v], reduced_cost);
    check.dual &= std::isfinite(reduced_cost);
    check.dual &=
        gain <= tol + (i < 0 ? tol * std::fabs(lp.cost[v]) + kRounding * answer.column_size[v] : 0);
  }
  return check;
}

}  // namespace mipgpu::simplex
