// The set-packing extension of bounds from two rows (§3.4.2). Use it while rounding down.
#pragma once

#include <array>

#include "presolve/row_pair.h"

namespace mipgpu::presolve {

// Knows the half rows over binaries in which at most one literal can be raised above its bound.
class SetPacking {
 public:
  explicit SetPacking(const System& system);

  bool has_rows() const { return !votes_.empty(); }

  // Splits the pair's binaries into disjoint sets, and says whether there is one.
  bool choose_sets(const RowPair& pair);
  // Adds the weights at which the best member of a set changes (Lemma 3.8).
  void add_breakpoints(const RowPair& pair, std::vector<Weights>& breakpoints);
  // What follows from a combination of the pair together with the sets.
  void derive(const Inequality& combination, Consequences& found);

 private:
  static constexpr int kRowsPerColumn = 4;

  struct Membership {
    int32_t set = -1;
    int32_t literal;  // the one that is raised when the member is chosen
  };
  struct Member : Membership {
    int32_t position;  // among the pair's columns
  };
  // How much choosing a member lowers the activity: the best two of a set, or 0.
  struct Gains {
    double best = 0, second = 0;
  };
  struct Point {
    double first, second;
  };

  void add_row(const Inequality& row);
  void fix_members(size_t set, const Inequality& combination, const Standing& standing,
                   Consequences& found) const;

  const Domain& domain_;
  std::vector<std::array<Membership, kRowsPerColumn>> memberships_;  // by column, longest first
  std::vector<int32_t> sizes_, votes_;                               // by set-packing row

  std::vector<Member> members_;  // of the chosen sets, one set after the other
  std::vector<size_t> starts_;
  std::vector<uint8_t> is_member_;  // by position
  std::vector<Gains> gains_;
  std::vector<Point> points_, hull_;
};

}  // namespace mipgpu::presolve
