// The simplex iterations on the CPU.
#pragma once

#include "cpu/simplex/basis.h"
#include "cpu/simplex/long_step.h"
#include "cpu/simplex/shortlist.h"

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
  void forget_weights() override { weights_for_ = simplex::Algorithm::kAuto; }
  int64_t age() const override { return age_; }

 private:
  // dual.cpp
  simplex::Pause dual_iteration(simplex::Iterate& iterate);
  void flip_bounds(simplex::Iterate& iterate);
  void move_basics(simplex::Iterate& iterate, Entries column, double step);
  void update_dual_weights(int32_t entering, int32_t leaving, double pivot, double row_weight);

  // primal.cpp
  simplex::Pause primal_iteration(simplex::Iterate& iterate);
  int32_t choose_leaving(const simplex::Iterate& iterate, double direction, double& limit) const;
  void update_primal_weights(const simplex::Iterate& iterate, int32_t entering, int32_t leaving,
                             double pivot);

  const int32_t n_, variables_;
  const bool steepest_edge_;
  Stop& stop_;
  Basis basis_;
  int64_t age_ = 0;

  // The dual weighs the basic variables and the primal the nonbasic ones, in one array.
  simplex::Algorithm weights_for_ = simplex::Algorithm::kAuto;  // neither
  std::vector<double> weights_;
  std::vector<uint8_t> in_reference_;

  Shortlist shortlist_;
  LongStep long_step_;
  Packed inverse_row_, pivot_row_, by_row_, by_variable_;
  BasicVector pivot_column_, correction_;
  Accumulator products_;
};

}  // namespace mipgpu::cpu
