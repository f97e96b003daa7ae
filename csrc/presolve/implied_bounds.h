// Finds bounds that the rows imply, such that all of them together could be left out.
#pragma once

#include "presolve/model.h"

namespace mipgpu::presolve {

// A bound that has been set aside helps to imply no other, so no two depend on each other.
// Integrality is not used, so the relaxation stays the same too. Use it while rounding down.
class ImpliedBounds {
 public:
  explicit ImpliedBounds(const Model& model);

  // Whether the literal's bound is infinite, or follows from a row that gives it this much weight.
  bool is_implied(int32_t literal, double least_weight = 0) const;
  void set_aside(int32_t literal);
  bool is_absent(int32_t literal) const {
    return aside_[literal] || model_.domain[literal].value == -kInf;
  }

 private:
  const Model& model_;
  std::vector<Standing> standings_;  // by half row, with every bound in place
  std::vector<int32_t> terms_lost_;  // by half row
  std::vector<uint8_t> aside_;       // by literal
};

}  // namespace mipgpu::presolve
