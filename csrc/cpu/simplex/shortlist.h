// The variables that pricing may choose, so that it need not look at the others.
#pragma once

#include "core/simplex/rules.h"
#include "cpu/memory.h"

namespace mipgpu::cpu {

class Shortlist {
 public:
  explicit Shortlist(int32_t variables)
      : members_(variables + 1), is_listed_(variables, 0), infeasibility_(variables) {}

  void clear() {
    for (int32_t k = 0; k < count_; ++k) is_listed_[members_[k]] = 0;
    count_ = 0;
  }

  void set_tolerance(double tolerance) { tolerance_ = tolerance; }

  MIPGPU_INLINE void note(int32_t v, double infeasibility) {
    infeasibility_[v] = infeasibility;
    const int joins = (infeasibility > tolerance_) & !is_listed_[v];
    members_[count_] = v;
    is_listed_[v] |= joins;
    count_ += joins;
  }

  // The variable with the best score, or -1. Drops those that have become feasible.
  int32_t best(const double* weights) {
    int32_t chosen = -1, kept = 0;
    double best_score = -1;
    for (int32_t k = 0, count = count_; k < count; ++k) {
      const int32_t v = members_[k];
      const bool stays = infeasibility_[v] > tolerance_;
      members_[kept] = v;
      kept += stays;
      is_listed_[v] = stays;
      const double score = simplex::pricing_score(infeasibility_[v], weights[v]);
      if (score > best_score && stays) best_score = score, chosen = v;
    }
    count_ = kept;
    return chosen;
  }

 private:
  Buffer<int32_t> members_;
  Buffer<int16_t> is_listed_;  // a store to a byte could alias everything else
  Buffer<double> infeasibility_;
  int64_t count_ = 0;
  double tolerance_ = 0;
};

}  // namespace mipgpu::cpu
