// The dual ratio test: Harris's two passes, with bound flipping.
#pragma once

#include "core/simplex/engine.h"
#include "cpu/simplex/vectors.h"

namespace mipgpu::cpu {

class LongStep {
 public:
  explicit LongStep(int32_t variables) : candidates_(variables + 1) {}

  // Gives the position in `row` of the entering variable, or -1. `excess` is the leaving
  // variable's. `flips` gets the variables that move to their other bound, and by how much.
  int32_t choose(Entries row, double excess, const simplex::Iterate& iterate, Packed& flips);

 private:
  struct Candidate {
    simplex::Breakpoint point;
    int32_t variable, position;
  };
  struct Group {
    int32_t begin, best;
  };

  int32_t select_reachable(int32_t count, double limit, double infeasibility,
                           const simplex::Iterate& iterate);
  Group last_group(int32_t count, double infeasibility, const simplex::Iterate& iterate);

  Buffer<Candidate> candidates_;
  std::vector<Group> groups_;
};

}  // namespace mipgpu::cpu
