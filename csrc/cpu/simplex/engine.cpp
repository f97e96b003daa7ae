#include "cpu/simplex/engine.h"

namespace mipgpu::cpu {

using namespace simplex;

namespace {

double size_of(double value) { return std::isnan(value) ? kInf : std::fabs(value); }

double greatest_size(Entries entries) {
  double greatest = 0;
  for_each_entry(entries,
                 [&](int32_t, double value) { greatest = max_of(size_of(value), greatest); });
  return greatest;
}

}  // namespace

SimplexEngine::SimplexEngine(const SimplexMatrix& matrix, Pricing pricing, const Threads& threads,
                             Stop& stop)
    : n_(matrix.n),
      variables_(matrix.n + matrix.m),
      steepest_edge_(pricing == Pricing::kSteepestEdge),
      stop_(stop),
      basis_(matrix, threads),
      weights_(variables_ + kPadding, 1.0),
      scores_(variables_ + kPadding, 0.0),
      ratio_test_(variables_),
      inverse_row_(matrix.m),
      by_row_(matrix.m),
      by_variable_(variables_ + kBlock),
      pivot_row_(variables_),
      products_(variables_),
      pivot_column_(matrix),
      correction_(matrix) {}

void SimplexEngine::factorize(Iterate& iterate) {
  if (!basis_.factorize(iterate, stop_)) weights_for_ = Algorithm::kAuto;
  age_ = 0;
}

void SimplexEngine::forget_history() {
  weights_for_ = Algorithm::kAuto;
  basis_.forget_history();
}

void SimplexEngine::start_from(const Engine& engine) {
  const auto& root = static_cast<const SimplexEngine&>(engine);
  basis_.start_from(root.basis_);
  age_ = root.age_;
  weights_for_ = root.weights_for_;
  weights_ = root.weights_;
  in_reference_ = root.in_reference_;
}

bool SimplexEngine::compute_primal(Iterate& iterate) {
  for (Refinement refinement;;) {
    by_variable_.count = 0;
    for (int32_t v = 0; v < variables_; ++v)
      by_variable_.push_if(iterate.x[v] != 0, v, iterate.x[v]);
    basis_.combine_columns(by_variable_, by_row_);
    if (Refinement::is_exact(greatest_size(by_row_))) return true;
    basis_.ftran(by_row_, correction_);
    double greatest = 0;
    correction_.for_each(0, [&](int32_t v, double change) {
      iterate.x[v] -= change;
      greatest = max_of(size_of(change), greatest);
    });
    if (refinement.ends_after(greatest)) return refinement.has_converged();
  }
}

// The duals are not stored: a logical's reduced cost is its cost plus its row's dual.
bool SimplexEngine::compute_dual(Iterate& iterate) {
  Values& reduced_cost = iterate.reduced_cost;
  by_row_.count = 0;
  for (int32_t v = n_; v < variables_; ++v) {
    const double dual = (iterate.place[v] == kBasic ? 0 : reduced_cost[v]) - iterate.cost[v];
    by_row_.push_if(dual != 0, v - n_, dual);
  }
  reduced_cost = iterate.cost;
  const auto subtract_priced = [&] {
    for (int32_t k = 0; k < by_row_.count; ++k) by_row_.value[k] = -by_row_.value[k];
    basis_.add_rows(by_row_, reduced_cost.data());
  };
  subtract_priced();

  bool converged = true;
  for (Refinement refinement;;) {
    by_variable_.count = 0;
    for (int32_t j = 0; j < n_; ++j) {
      by_variable_.push_if((iterate.place[j] == kBasic) & (reduced_cost[j] != 0), j,
                           reduced_cost[j]);
    }
    if (Refinement::is_exact(greatest_size(by_variable_))) break;
    basis_.btran(by_variable_, by_row_);
    subtract_priced();
    if (refinement.ends_after(greatest_size(by_row_))) {
      converged = refinement.has_converged();
      break;
    }
  }
  for (int32_t v = 0; v < variables_; ++v) {
    reduced_cost[v] = iterate.place[v] == kBasic ? 0 : reduced_cost[v];
  }
  return converged;
}

void SimplexEngine::prepare_pricing(Algorithm algorithm, const Iterate& iterate) {
  if (!steepest_edge_ || weights_for_ == algorithm) return;
  weights_for_ = algorithm;
  std::fill(weights_.begin(), weights_.end(), 1.0);
  if (algorithm == Algorithm::kPrimal) {
    in_reference_.resize(variables_ + kPadding);
    for (int32_t v = 0; v < variables_; ++v) in_reference_[v] = iterate.place[v] != kBasic;
    return;
  }
  for (int32_t v = 0; v < variables_; ++v) {
    if (v % 64 == 0 && stop_.requested()) return;
    if (iterate.place[v] == kBasic) weights_[v] = max_of(basis_.squared_row_norm(v), kLeastWeight);
  }
}

void SimplexEngine::price(Entries by_row, const Iterate& iterate, Blocked& row) {
  row.clear();
  basis_.add_rows(by_row, row.data());
  row.keep(iterate.place.data(), kMovable);
}

int32_t SimplexEngine::best_score() const {
  return MIPGPU_AT_ACTIVE_LEVEL(greatest_positive(scores_.data(), variables_));
}

void SimplexEngine::rescore(Algorithm algorithm, const Iterate& iterate, int32_t v) {
  scores_[v] = algorithm == Algorithm::kDual
                   ? pricing_score(excess(iterate.x[v], iterate.lower[v], iterate.upper[v]),
                                   weights_[v], iterate.tolerances.primal)
                   : pricing_score(attraction(iterate.place[v], iterate.reduced_cost[v]),
                                   weights_[v], iterate.tolerances.dual);
}

StepView SimplexEngine::view_of(Iterate& iterate) {
  return {iterate.place.data(), iterate.lower.data(),
          iterate.upper.data(), in_reference_.data(),
          iterate.x.data(),     iterate.reduced_cost.data(),
          weights_.data(),      scores_.data(),
          iterate.tolerances,   n_};
}

Pause SimplexEngine::run(Algorithm algorithm, Iterate& iterate, int64_t iterations) {
  prepare_pricing(algorithm, iterate);
  const bool dual = algorithm == Algorithm::kDual;
  for (int32_t v = 0; v < variables_; ++v) rescore(algorithm, iterate, v);
  for (; iterations > 0 && !stop_.requested(); --iterations) {
    const Pause pause = dual ? dual_iteration(iterate) : primal_iteration(iterate);
    if (pause != Pause::kRunning) return pause;
    ++iterate.iterations;
    basis_.review_cost();
  }
  return Pause::kRunning;
}

}  // namespace mipgpu::cpu
