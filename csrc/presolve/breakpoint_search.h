// Belotti's bounds from the convex combinations of two rows (§3.4), for the model or its dual.
#pragma once

#include "presolve/budget.h"
#include "presolve/set_packing.h"

namespace mipgpu::presolve {

// The best bound on each variable comes from a combination in which a coefficient vanishes, or the
// best member of a set changes. Use it while rounding down.
class BreakpointSearch {
 public:
  // `packing` may be null.
  BreakpointSearch(const System& system, SetPacking* packing, Sink sink, Budget& budget)
      : system_(system), packing_(packing), sink_(std::move(sink)), budget_(budget) {}

  // Says whether the sink changed anything.
  bool tighten(int32_t first, int32_t second);

 private:
  void find_breakpoints(bool with_sets);

  const System system_;
  SetPacking* const packing_;
  const Sink sink_;
  Budget& budget_;
  RowPair pair_{system_.domain};
  std::vector<Weights> breakpoints_;
  Inequality combination_;
  Consequences found_;
};

}  // namespace mipgpu::presolve
