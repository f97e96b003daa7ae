// Harris's two-pass ratio test, for the primal and, with bound flipping, for the dual.
#pragma once

#include "cpu/simplex/vectors.h"

namespace mipgpu::cpu {

class RatioTest {
 public:
  explicit RatioTest(int32_t variables);

  // Gives the leaving variable, or -1, and the longest step that the tolerance allows.
  int32_t primal(const StepView& view, Blocks column, double direction, double& limit);

  // Gives the entering variable, or -1. `excess` is the leaving variable's. `flips` gets the
  // variables that move to their other bound, and by how much.
  int32_t dual(const StepView& view, Blocks row, double excess, Packed& flips);

 private:
  // What one Harris test cannot tell apart. The dual step passes whole groups.
  struct Group {
    int32_t begin, best;
  };

  Breakpoints points() { return {slack_.data(), rate_.data(), limit_.data()}; }
  simplex::Breakpoint point(int32_t k) const { return {slack_[taken_[k]], rate_[taken_[k]]}; }
  int32_t variable(Blocks blocks, int32_t k) const {
    return blocks.first[taken_[k] / kBlock] + taken_[k] % kBlock;
  }
  double relief(const StepView& view, Blocks row, int32_t k) const;
  double take(Blocks blocks, double limit);
  void take_reachable(const StepView& view, Blocks row, double limit, double infeasibility);
  Group last_group(const StepView& view, Blocks row, double infeasibility);

  Buffer<double> slack_, rate_, limit_;
  Buffer<int32_t> taken_;
  int32_t count_ = 0;
  std::vector<Group> groups_;
};

}  // namespace mipgpu::cpu
