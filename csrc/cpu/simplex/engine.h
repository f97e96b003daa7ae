// The simplex iterations on the CPU.
#pragma once

#include "cpu/simplex/basis.h"
#include "cpu/simplex/ratio_test.h"

namespace mipgpu::cpu {

class SimplexEngine final : public simplex::Engine {
 public:
  SimplexEngine(const SimplexMatrix& matrix, simplex::Pricing pricing, const Threads& threads,
                Stop& stop);

  void factorize(simplex::Iterate& iterate) override;
  bool compute_primal(simplex::Iterate& iterate) override;
  bool compute_dual(simplex::Iterate& iterate) override;
  simplex::Pause run(simplex::Algorithm algorithm, simplex::Iterate& iterate,
                     int64_t iterations) override;
  void prepare_pricing(simplex::Algorithm algorithm, const simplex::Iterate& iterate) override;
  void start_from(const simplex::Engine& root) override;
  void forget_history() override;
  int64_t age() const override { return age_; }

 private:
  simplex::Pause dual_iteration(simplex::Iterate& iterate);
  void flip_bounds(simplex::Iterate& iterate);
  void exchange_in_dual(simplex::Iterate& iterate, int32_t entering, int32_t leaving, double step,
                        double row_weight);

  simplex::Pause primal_iteration(simplex::Iterate& iterate);
  void update_duals_in_primal(simplex::Iterate& iterate, int32_t entering, int32_t leaving,
                              double pivot);

  void price(Entries by_row, const simplex::Iterate& iterate, Blocked& row);
  int32_t best_score() const;
  void rescore(simplex::Algorithm algorithm, const simplex::Iterate& iterate, int32_t v);
  StepView view_of(simplex::Iterate& iterate);

  const int32_t n_, variables_;
  const bool steepest_edge_;
  Stop& stop_;
  Basis basis_;
  int64_t age_ = 0;

  // The dual weighs the basic variables and the primal the nonbasic ones, in one array.
  simplex::Algorithm weights_for_ = simplex::Algorithm::kAuto;  // neither
  simplex::Values weights_, in_reference_, scores_;

  RatioTest ratio_test_;
  Packed inverse_row_, by_row_, by_variable_;
  Blocked pivot_row_, products_;
  Column pivot_column_, correction_;
};

}  // namespace mipgpu::cpu
