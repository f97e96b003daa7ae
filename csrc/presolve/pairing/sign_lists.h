// Pairs rows by the signs of two variables that they share: the four hash lists of §4.2.
#pragma once

#include <array>

#include "presolve/budget.h"
#include "presolve/inequality.h"
#include "presolve/options.h"

namespace mipgpu::presolve {

class SignLists {
 public:
  // Opposite signs can tighten bounds (Lemma 3.1). Equal signs can make a row redundant.
  enum class Signs { kOpposite, kEqual };
  // Says whether the two rows gave a reduction.
  using Visit = std::function<bool(int32_t, int32_t)>;

  SignLists(const System& system, const Limits& limits, Budget& budget);

  // Visits no pair twice, and stops at the limits.
  void for_each_row_pair(Signs signs, const Visit& visit) const;

 private:
  struct Record {
    uint64_t variables;
    int32_t row;
  };
  using List = std::vector<Record>;
  class Search;

  static void sort_by_variables(List& list, int32_t width, List& scratch);

  const Lines& lines_;
  const Limits& limits_;
  Budget& budget_;
  double rows_ = 0;
  std::array<List, 4> lists_;  // ++, +-, -+ and --
};

}  // namespace mipgpu::presolve
