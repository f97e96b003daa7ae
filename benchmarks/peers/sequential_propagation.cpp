// Algorithm 1 of "Accelerating Domain Propagation: an Efficient GPU-Parallel Algorithm over Sparse
// Matrices": one thread, marked rows, and activities recomputed at every visit.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

// Mirrored by _Model in sequential_propagation.py. The matrix has no stored zeros.
struct Model {
  int32_t num_rows;
  int32_t num_cols;
  const int32_t* row_start;
  const int32_t* cols;
  const double* values;
  const int32_t* col_start;
  const int32_t* rows;
  const double* lhs;
  const double* rhs;
  const uint8_t* is_integer;
};

namespace {

enum Status : int32_t { kFixedPoint = 0, kRoundLimit = 1, kInfeasible = 2 };
enum class Visit { kUnchanged, kTightened, kInfeasible };

constexpr double kFeasibilityTolerance = 1e-6;
constexpr double kMinImprovement = 1e-9;
constexpr double kInfiniteBound = 1e20;

bool exceeds(double value, double limit) {
  return value - limit > kFeasibilityTolerance * std::max(1.0, std::abs(limit));
}

bool worth_taking(double bound, double gain) {
  return std::abs(bound) < kInfiniteBound &&
         gain > kMinImprovement * std::max(1.0, std::abs(bound));
}

struct Activity {
  double finite_sum = 0;
  int num_infinite = 0;

  void add(double term) {
    if (std::isinf(term)) {
      ++num_infinite;
    } else {
      finite_sum += term;
    }
  }

  // The sum of the other terms, or `infinity` if one of them is infinite.
  double residual(double term, double infinity) const {
    if (std::isinf(term)) return num_infinite == 1 ? finite_sum : infinity;
    return num_infinite == 0 ? finite_sum - term : infinity;
  }
};

Visit visit_row(const Model& model, int row, double* lb, double* ub, uint8_t* marked) {
  const int begin = model.row_start[row], end = model.row_start[row + 1];
  const double lhs = model.lhs[row], rhs = model.rhs[row];
  Activity least, most;
  double widest_term = 0;
  for (int k = begin; k < end; ++k) {
    const double a = model.values[k], l = lb[model.cols[k]], u = ub[model.cols[k]];
    least.add(a * (a > 0 ? l : u));
    most.add(a * (a > 0 ? u : l));
    widest_term = std::max(widest_term, std::abs(a) * (u - l));
  }
  if (least.num_infinite == 0 && exceeds(least.finite_sum, rhs)) return Visit::kInfeasible;
  if (most.num_infinite == 0 && exceeds(-most.finite_sum, -lhs)) return Visit::kInfeasible;

  // A side tightens nothing while its slack covers the range of every term.
  const bool rhs_tightens = least.num_infinite <= 1 && widest_term > rhs - least.finite_sum;
  const bool lhs_tightens = most.num_infinite <= 1 && widest_term > most.finite_sum - lhs;
  if (!rhs_tightens && !lhs_tightens) return Visit::kUnchanged;

  Visit outcome = Visit::kUnchanged;
  for (int k = begin; k < end; ++k) {
    const int col = model.cols[k];
    const double a = model.values[k], l = lb[col], u = ub[col];
    const double by_rhs = (rhs - least.residual(a * (a > 0 ? l : u), -INFINITY)) / a;
    const double by_lhs = (lhs - most.residual(a * (a > 0 ? u : l), INFINITY)) / a;
    double lower = a > 0 ? by_lhs : by_rhs, upper = a > 0 ? by_rhs : by_lhs;
    if (model.is_integer[col]) {
      lower = std::ceil(lower - kFeasibilityTolerance);
      upper = std::floor(upper + kFeasibilityTolerance);
    }
    const bool raises = worth_taking(lower, lower - l), lowers = worth_taking(upper, u - upper);
    if (!raises && !lowers) continue;
    if (!raises) lower = l;
    if (!lowers) upper = u;
    if (exceeds(lower, upper)) return Visit::kInfeasible;
    if (lower > upper) lower = upper = raises ? upper : lower;
    lb[col] = lower;
    ub[col] = upper;
    const int col_end = model.col_start[col + 1];
    const int32_t* rows = model.rows;
    for (int p = model.col_start[col]; p < col_end; ++p) marked[rows[p]] = 1;
    outcome = Visit::kTightened;
  }
  return outcome;
}

// The model comes by value so that stores to `marked` cannot alias its fields.
Status propagate(const Model model, double* lb, double* ub, int max_rounds) {
  std::vector<uint8_t> marked(model.num_rows, 1);
  for (int round = 0; round < max_rounds; ++round) {
    bool tightened = false;
    for (int row = 0; row < model.num_rows; ++row) {
      if (!marked[row]) continue;
      marked[row] = 0;
      const Visit outcome = visit_row(model, row, lb, ub, marked.data());
      if (outcome == Visit::kInfeasible) return kInfeasible;
      tightened |= outcome == Visit::kTightened;
    }
    if (!tightened) return kFixedPoint;
  }
  return kRoundLimit;
}

}  // namespace

// Propagates the members one after another. All bound arrays are [batch, num_cols], row-major.
extern "C" void propagate_batch(const Model* model, int32_t batch, int32_t max_rounds,
                                const double* lb_in, const double* ub_in, double* lb, double* ub,
                                int32_t* status) {
  const int64_t n = model->num_cols;
  for (int64_t member = 0; member < batch; ++member) {
    std::copy_n(lb_in + member * n, n, lb + member * n);
    std::copy_n(ub_in + member * n, n, ub + member * n);
    status[member] = propagate(*model, lb + member * n, ub + member * n, max_rounds);
  }
}
