#include "presolve/set_packing.h"

#include <tuple>

namespace mipgpu::presolve {
namespace {

bool is_packing(const Inequality& row, const Domain& domain) {
  double least = kInf, next = kInf;
  for (const Term& term : row.terms) {
    next = std::min(next, std::max(least, term.weight));
    least = std::min(least, term.weight);
  }
  return Standing::of(row, domain).violated_with(least + next);
}

}  // namespace

SetPacking::SetPacking(const System& system) : domain_(system.domain) {
  Inequality inequality;
  const auto is_binary = [&](const Entry& entry) { return domain_.is_binary(entry.index); };
  for (int32_t h = 0; h < 2 * system.rows.size(); ++h) {
    const Line row = system.rows[h / 2];
    if (!system.sides[h].finite() || row.size() < 2) continue;
    if (!std::all_of(row.begin(), row.end(), is_binary)) continue;
    inequality.assign(row, system.half(h));
    if (is_packing(inequality, domain_)) add_row(inequality);
  }
  votes_.resize(sizes_.size());
}

void SetPacking::add_row(const Inequality& row) {
  memberships_.resize(domain_.size());
  const auto set = static_cast<int32_t>(sizes_.size());
  sizes_.push_back(static_cast<int32_t>(row.terms.size()));
  for (const Term& term : row.terms) {
    Membership carried{set, term.literal};
    for (Membership& slot : memberships_[term.literal / 2]) {
      if (slot.set < 0 || sizes_[slot.set] < sizes_[carried.set]) std::swap(slot, carried);
      if (carried.set < 0) break;
    }
  }
}

bool SetPacking::choose_sets(const RowPair& pair) {
  const std::vector<RowPair::Column>& columns = pair.columns();
  const auto for_each_membership = [&](auto visit) {
    for (int32_t position = 0; position < pair.size(); ++position) {
      const int32_t j = columns[position].index;
      if (!domain_.is_binary(j)) continue;
      for (const Membership& membership : memberships_[j]) {
        if (membership.set >= 0) visit(Member{membership, position});
      }
    }
  };
  // Each variable joins the one of its rows that covers most of the pair.
  members_.clear();
  for_each_membership([&](const Member& member) { ++votes_[member.set]; });
  for_each_membership([&](const Member& member) {
    if (votes_[member.set] < 2) return;
    if (members_.empty() || members_.back().position != member.position) {
      members_.push_back(member);
    } else if (votes_[member.set] > votes_[members_.back().set]) {
      members_.back() = member;
    }
  });
  for_each_membership([&](const Member& member) { votes_[member.set] = 0; });

  std::sort(members_.begin(), members_.end(), [](const Member& a, const Member& b) {
    return std::tie(a.set, a.position) < std::tie(b.set, b.position);
  });
  starts_.clear();
  is_member_.assign(pair.size(), false);
  for (size_t k = 0; k < members_.size(); ++k) {
    if (k == 0 || members_[k].set != members_[k - 1].set) starts_.push_back(k);
    is_member_[members_[k].position] = true;
  }
  gains_.resize(starts_.size());
  starts_.push_back(members_.size());
  return !members_.empty();
}

// A member's gain is linear in the weights, so the best members are the corners of the upper right
// convex hull of the gains in the two rows, and each edge of that hull is a breakpoint.
void SetPacking::add_breakpoints(const RowPair& pair, std::vector<Weights>& breakpoints) {
  const auto edge = [](const Point& from, const Point& to) {
    return Weights::cancelling(from.first - to.first, from.second - to.second);
  };
  for (size_t set = 0; set < gains_.size(); ++set) {
    points_.assign(1, {0, 0});
    for (size_t k = starts_[set]; k < starts_[set + 1]; ++k) {
      const RowPair::Column& column = pair.columns()[members_[k].position];
      const double sign = members_[k].literal % 2 ? 1 : -1;
      points_.push_back({sign * column.first, sign * column.second});
    }
    std::sort(points_.begin(), points_.end(), [](const Point& a, const Point& b) {
      return std::tie(a.first, a.second) > std::tie(b.first, b.second);
    });
    hull_.clear();
    for (const Point& point : points_) {
      if (!hull_.empty() && point.second <= hull_.back().second) continue;
      while (hull_.size() > 1 &&
             edge(hull_.back(), point).ratio() <= edge(hull_.end()[-2], hull_.back()).ratio()) {
        hull_.pop_back();
      }
      hull_.push_back(point);
    }
    for (size_t k = 1; k < hull_.size(); ++k) breakpoints.push_back(edge(hull_[k - 1], hull_[k]));
  }
}

void SetPacking::derive(const Inequality& combination, Consequences& found) {
  Standing standing = Standing::of(combination, domain_);
  // The least activity has chosen every member that gains, but only the best of a set can be.
  for (size_t set = 0; set < gains_.size(); ++set) {
    Gains& gains = gains_[set] = {};
    for (size_t k = starts_[set]; k < starts_[set + 1]; ++k) {
      const Term& term = combination.terms[members_[k].position];
      if (term.literal == members_[k].literal || domain_.is_fixed(term.literal / 2)) continue;
      const double lost = std::min(gains.best, term.weight);
      standing.slack.excess += lost;
      gains = {std::max(gains.best, term.weight), std::max(gains.second, lost)};
    }
  }
  found.reset(standing);
  if (found.infeasible || standing.slack.infinite > 1) return;
  for (size_t position = 0; position < combination.terms.size(); ++position) {
    if (!is_member_[position]) found.add_bound(combination.terms[position], standing, domain_);
  }
  for (size_t set = 0; set < gains_.size(); ++set) fix_members(set, combination, standing, found);
}

// The paper's four cases. In its first two it only tests for infeasibility, as `derive` has done.
void SetPacking::fix_members(size_t set, const Inequality& combination, const Standing& standing,
                             Consequences& found) const {
  const auto [best, second] = gains_[set];
  const auto lower = [&](int32_t literal) {
    found.bounds.push_back({literal ^ 1, -domain_[literal].value});
  };
  for (size_t k = starts_[set]; k < starts_[set + 1]; ++k) {
    const int32_t chosen = members_[k].literal;
    if (domain_.is_fixed(chosen / 2)) continue;
    const Term& term = combination.terms[members_[k].position];
    // Its own coefficient and the one that it displaces are data too.
    Standing trial = standing;
    trial.slack.margin += domain_.tolerances().data_error * (term.gross + best);
    if (term.literal == chosen || term.weight == 0) {
      // (iii) and (iv): choosing it costs its weight, and the set's gain if there is one.
      if (trial.violated_with(best + term.weight)) lower(chosen);
    } else if (term.weight < best) {
      // (i): choosing it displaces a better member.
      if (trial.violated_with(best - term.weight)) lower(chosen);
    } else if (trial.violated_with(best - second)) {
      // (ii): without it, the second best is all that the set can gain.
      lower(chosen ^ 1);
    }
  }
}

}  // namespace mipgpu::presolve
