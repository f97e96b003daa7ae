#include "presolve/presolve.h"

#include "core/rounding.h"
#include "presolve/method.h"

namespace mipgpu::presolve {
namespace {

const MethodInfo* const kCleanUp[] = {&kPropagation, &kFixedColumns, &kSimpleRows, &kParallelRows,
                                      &kEmptyColumns};
// In the order of §5.6.
const MethodInfo* const kMethods[] = {&kLpBounds, &kComplementarySlackness, &kConvexCombination,
                                      &kRowCancellation, &kColumnCancellation};

constexpr int kMaxCleanUpPasses = 10;
// A method runs again after this many reductions per row and column.
constexpr double kWorthAnotherRun = 1e-3;
// Small models get the work of one this large.
constexpr int64_t kLeastSize = 10'000;

// Says whether each row and variable has room between its two sides.
bool load(Problem problem, const Options& options, Model& model) {
  const int32_t rows = problem.matrix.rows, columns = problem.matrix.cols;
  const PropagationOptions given{0, options.feasibility_tol};
  const auto tol = options.float32 ? Tolerances<double>::of<float>(given)
                                   : Tolerances<double>::of<double>(given);
  model.matrix = Matrix(Lines(transposed(problem.matrix.view()).view()));
  model.domain = Domain(columns, tol);
  for (double cost : problem.c) require(std::isfinite(cost), "c contains an infinite coefficient");
  model.cost = std::move(problem.c);
  model.offset = {problem.offset};
  model.row_removed.resize(rows);
  model.column_removed.resize(columns);
  model.sides.reserve(2 * static_cast<size_t>(rows));
  bool empty = false;
  mipgpu::round_down([&] {
    const auto settled = [&](double low, double high, bool integer) {
      double lower = initial_bound(low, integer, tol), negated = initial_bound(-high, integer, tol);
      empty |= settle_domain(lower, negated, integer, tol);
      return std::pair(lower, negated);
    };
    for (int32_t j = 0; j < columns; ++j) {
      const auto [lower, negated] = settled(problem.lb[j], problem.ub[j], problem.integrality[j]);
      model.domain.set(2 * j, {lower});
      model.domain.set(2 * j + 1, {negated});
      if (problem.integrality[j]) model.domain.make_integer(j);
    }
    for (int32_t i = 0; i < rows; ++i) {
      const auto [lower, negated] = settled(problem.lhs[i], problem.rhs[i], false);
      model.sides.push_back(Side::given(-negated, tol));
      model.sides.push_back(Side::given(-lower, tol));
    }
  });
  return !empty;
}

// Takes out what rounding has left on a side that should be whole, as in 0.3 - 3 * 0.1.
double tidied(const Side& side) {
  const double value = side.value.high, whole = std::round(value);
  const bool tidy =
      side.absorbed > 0 && std::fabs(value - whole) <= std::min(side.error(kUlp), kNegligible);
  return tidy ? whole : value;
}

// Says whether the sides are still numbers that a solver takes as finite.
bool store(const Model& model, int32_t given_rows, Result& result) {
  Problem& problem = result.problem;
  SparseMatrix& matrix = problem.matrix;
  std::vector<int32_t> new_index(model.num_columns());
  for (int32_t j = 0; j < model.num_columns(); ++j) {
    if (model.column_removed[j]) continue;
    new_index[j] = matrix.cols++;
    result.columns.push_back(j);
    problem.c.push_back(model.cost[j]);
    problem.lb.push_back(without_negative_zero(model.domain.lower(j)));
    problem.ub.push_back(without_negative_zero(model.domain.upper(j)));
    problem.integrality.push_back(model.domain.is_integer(j));
  }
  matrix.index.reserve(model.matrix.entries());
  matrix.value.reserve(model.matrix.entries());
  for (int32_t i = 0; i < model.num_rows(); ++i) {
    if (model.row_removed[i]) continue;
    const Side &upper = model.sides[2 * i], &lower = model.sides[2 * i + 1];
    for (double side : {upper.value.high, lower.value.high}) {
      if (side != kInf && !(std::fabs(side) < kInfiniteBound)) return false;
    }
    const double rhs = without_negative_zero(tidied(upper));
    problem.rhs.push_back(rhs);
    problem.lhs.push_back(
        model.is_equality(i) ? rhs : std::min(rhs, without_negative_zero(-tidied(lower))));
    result.rows.push_back(i < given_rows ? i : -1);
    for (const Entry& entry : model.matrix.rows()[i]) {
      matrix.index.push_back(new_index[entry.index]);
      matrix.value.push_back(entry.value);
    }
    matrix.start.push_back(static_cast<int32_t>(matrix.index.size()));
    ++matrix.rows;
  }
  problem.offset = model.offset.high;
  return std::isfinite(problem.offset);
}

// A ray proves nothing until a feasible point is known, which it is once no row is left.
bool is_unbounded(const Problem& problem) {
  if (problem.matrix.rows > 0) return false;
  for (size_t j = 0; j < problem.c.size(); ++j) {
    if (problem.c[j] != 0 && std::isinf(problem.c[j] > 0 ? problem.lb[j] : problem.ub[j])) {
      return true;
    }
  }
  return false;
}

// Runs the methods in rounds, with the clean-up after each one that finds something.
class Scheduler {
 public:
  Scheduler(Reducer& reducer, const Options& options, Stop& stop)
      : reducer_(reducer), options_(options), stop_(stop) {
    const auto allowed = [&](const MethodInfo* info) {
      return info->keeps == MethodInfo::kAllFeasiblePoints || !options.keep_all_feasible;
    };
    for (const MethodInfo* info : kCleanUp) {
      if (allowed(info)) clean_up_.push_back({info});
    }
    for (const MethodInfo* info : kMethods) {
      const auto& chosen = options.methods;
      if (allowed(info) && std::count(chosen.begin(), chosen.end(), info->name)) {
        methods_.push_back({info});
      }
    }
  }

  Status run(int64_t& rounds) {
    clean_up();
    const auto due = [&](const Task& task) { return is_due(task, kWorthAnotherRun); };
    while (!halted() && std::any_of(methods_.begin(), methods_.end(), due)) {
      if (rounds == options_.max_rounds) return kIterationLimit;
      ++rounds;
      for (Task& task : methods_) {
        if (due(task) && run_task(task)) clean_up();
      }
    }
    return reducer_.infeasible() ? kInfeasible : stop_.requested() ? kTimeLimit : kOptimal;
  }

  void report(Result& result) const {
    for (const auto* tasks : {&clean_up_, &methods_}) {
      for (const Task& task : *tasks) result.statistics.emplace_back(task.info->name, task.totals);
    }
  }

 private:
  struct Task {
    const MethodInfo* info;
    Statistics totals{};
    int64_t reductions_at_start = 0;
  };

  bool halted() const { return reducer_.infeasible() || stop_.requested(); }

  int64_t lines() const { return reducer_.model().num_rows() + reducer_.model().num_columns(); }

  bool is_due(const Task& task, double share) const {
    const auto since = static_cast<double>(reducer_.reductions() - task.reductions_at_start);
    return task.totals.calls == 0 || since > share * static_cast<double>(lines());
  }

  void clean_up() {
    bool changed = true;
    for (int pass = 0; changed && pass < kMaxCleanUpPasses; ++pass) {
      changed = false;
      for (Task& task : clean_up_) changed |= is_due(task, 0) && run_task(task);
    }
  }

  bool run_task(Task& task) {
    if (halted()) return false;
    const double start = stop_.seconds();
    const int64_t size = std::max(kLeastSize, reducer_.model().matrix.entries() + lines());
    Budget budget(stop_, options_.limits.max_work * static_cast<double>(size));
    task.reductions_at_start = reducer_.reductions();
    reducer_.credit_to(task.totals);
    const auto work = [&] { task.info->create({reducer_, options_, budget})->run(); };
    task.info->rounding == MethodInfo::kDown ? mipgpu::round_down(work) : work();
    ++task.totals.calls;
    task.totals.seconds += stop_.seconds() - start;
    return reducer_.reductions() > task.reductions_at_start;
  }

  Reducer& reducer_;
  const Options& options_;
  Stop& stop_;
  std::vector<Task> clean_up_, methods_;
};

}  // namespace

std::vector<std::string> method_names() {
  std::vector<std::string> names;
  for (const MethodInfo* info : kMethods) names.emplace_back(info->name);
  return names;
}

Result presolve(Problem problem, const Options& options, Stop& stop) {
  const int32_t given_rows = problem.matrix.rows;
  Model model;
  const bool consistent = load(std::move(problem), options, model);
  Reducer reducer(std::move(model));
  if (!consistent) reducer.declare_infeasible();

  Result result;
  Scheduler scheduler(reducer, options, stop);
  result.status = scheduler.run(result.rounds);
  scheduler.report(result);
  if (result.status == kInfeasible) return result;
  if (!store(reducer.model(), given_rows, result)) {
    result.status = kNumericalError;
  } else if (is_unbounded(result.problem)) {
    result.status = kUnbounded;
  }
  result.postsolve = reducer.postsolve();
  return result;
}

}  // namespace mipgpu::presolve
