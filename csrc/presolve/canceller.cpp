#include "presolve/canceller.h"

#include <tuple>

#include "presolve/pairing/index_pairs.h"

namespace mipgpu::presolve {
namespace {

// The search for covering lines gives up after this much work per entry, and leaves it to the
// table.
constexpr int64_t kCoverWorkPerEntry = 16;
// Solvers drop tiny coefficients, so none is made.
constexpr double kTinyCoefficient = 1e-6;

uint64_t signature(Line line) {
  uint64_t bits = 0;
  for (const Entry& entry : line) bits |= uint64_t{1} << (mix(0, entry.index) >> 58);
  return bits;
}

bool covers(Line line, Line pivot, double max_missing, int64_t& work) {
  int32_t missing = 0;
  for (const Entry& entry : pivot) {
    ++work;
    if (line.coefficient(entry.index) == 0 && ++missing > max_missing) return false;
  }
  return true;
}

void sort_by_length(std::vector<int32_t>& chosen, const Lines& lines) {
  std::sort(chosen.begin(), chosen.end(), [&](int32_t a, int32_t b) {
    return std::pair(lines[a].size(), a) < std::pair(lines[b].size(), b);
  });
}

}  // namespace

Canceller::Candidates Canceller::find_candidates(const Lines& lines, const Lines& crossing,
                                                 const std::vector<int32_t>& pivots,
                                                 double max_fill_in) {
  Candidates found{{}, std::vector<uint8_t>(lines.size())};
  std::vector<uint64_t> signatures(lines.size());
  for (int32_t i = 0; i < lines.size(); ++i) signatures[i] = signature(lines[i]);
  std::vector<std::pair<int32_t, int32_t>> rarest;
  int64_t work = 0;
  for (int32_t p : pivots) {
    const Line pivot = lines[p];
    if (pivot.size() < 2) continue;
    if (work > kCoverWorkPerEntry * lines.entries()) {
      found.pivots.push_back(p);
      continue;
    }
    // More must cancel than fill in. A line that misses so few has one of the rarest indices.
    const auto missing =
        static_cast<int32_t>(std::min<double>(max_fill_in, (pivot.size() - 1) / 2));
    rarest.clear();
    for (const Entry& entry : pivot) rarest.emplace_back(crossing[entry.index].size(), entry.index);
    std::nth_element(rarest.begin(), rarest.begin() + missing, rarest.end());
    const int64_t work_before = work;
    bool covered = false;
    for (int32_t k = 0; k <= missing; ++k) {
      for (const Entry& other : crossing[rarest[k].second]) {
        const int32_t t = other.index;
        ++work;
        if (t == p || (covered && found.is_target[t])) continue;
        const uint64_t absent = signatures[p] & ~signatures[t];
        if (absent && (missing == 0 || __builtin_popcountll(absent) > missing)) continue;
        if (lines[t].size() + missing >= pivot.size() && covers(lines[t], pivot, missing, work)) {
          found.is_target[t] = covered = true;
        }
      }
    }
    if (covered) found.pivots.push_back(p);
    if (!budget_.spend(work - work_before)) break;
  }
  if (work > kCoverWorkPerEntry * lines.entries()) found.is_target.assign(lines.size(), true);
  return found;
}

void Canceller::cancel(const Lines& lines, Candidates candidates, double max_fill_in) {
  const Limits& limits = options_.limits;
  const double max_pairs = limits.table_pairs_per_line;
  // The sparser line keeps a key that two have.
  sort_by_length(candidates.pivots, lines);
  int64_t entries = 0;
  for (int32_t p : candidates.pivots) entries += count_pairs(lines[p].size(), max_pairs);
  if (entries == 0 || !budget_.spend(entries)) return;
  RatioTable table(entries);
  std::vector<uint8_t> hashed(lines.width());
  for (int32_t p : candidates.pivots) {
    if (!budget_.spend(count_pairs(lines[p].size(), max_pairs))) return;
    for_each_pair(lines[p], max_pairs, [&](const Entry& a, const Entry& b) {
      table.insert(a, b, p);
      hashed[a.index] = hashed[b.index] = true;
    });
  }

  std::vector<int32_t> targets;
  double live_lines = 0;
  for (int32_t i = 0; i < lines.size(); ++i) {
    live_lines += lines[i].size() > 0;
    if (candidates.is_target[i]) targets.push_back(i);
  }
  sort_by_length(targets, lines);
  latest_match_.assign(lines.size(), 0);
  std::vector<Entry> buffer;
  double failures = 0;
  for (int32_t target : targets) {
    double missed = 0;
    bool reduced = false;
    for (bool again = true; again; reduced |= again) {
      again = false;
      hashed.resize(lines.width());
      const Line line = marked_entries(lines[target], hashed, buffer);
      if (!budget_.spend(lines[target].size() + count_pairs(line.size(), max_pairs))) return;
      missed += static_cast<double>(find_matches(lines, target, line, table));
      for (const Match& match : matches_) {
        if (!budget_.spend(lines[match.pivot].size())) return;
        if (!work_out(lines, target, match, max_fill_in)) continue;
        if (!budget_.spend(lines[target].size())) return;
        again |= try_to_apply(step_);
      }
    }
    failures = std::max(0.0, failures + (reduced ? -missed : missed));
    if (failures > limits.table_failures_per_line * live_lines) return;
  }
}

// Lists the matches, those with most cancelling pairs first. Returns the number of failed queries.
int64_t Canceller::find_matches(const Lines& lines, int32_t target, Line hashed,
                                const RatioTable& table) {
  int64_t missed = 0;
  matches_.clear();
  for_each_pair(hashed, options_.limits.table_pairs_per_line, [&](const Entry& a, const Entry& b) {
    const int32_t pivot = table.find(a, b);
    missed += pivot == RatioTable::kNone;
    if (pivot == RatioTable::kNone || pivot == target) return;
    const double coefficient = lines[pivot].coefficient(a.index);
    if (coefficient == 0) return;  // the pivot has changed since it was hashed
    const double scale = a.value / coefficient;
    const size_t latest = latest_match_[pivot];
    if (latest < matches_.size() && matches_[latest].pivot == pivot &&
        same(matches_[latest].scale, scale)) {
      ++matches_[latest].votes;
      return;
    }
    latest_match_[pivot] = static_cast<int32_t>(matches_.size());
    matches_.push_back({pivot, scale, 1});
  });
  std::sort(matches_.begin(), matches_.end(), [](const Match& a, const Match& b) {
    return std::tie(b.votes, a.pivot, a.scale) < std::tie(a.votes, b.pivot, b.scale);
  });
  return missed;
}

bool Canceller::work_out(const Lines& lines, int32_t target, const Match& match,
                         double max_fill_in) {
  const double whole = std::round(match.scale);
  const double scale = same(match.scale, whole) ? whole : match.scale;
  if (!(std::fabs(scale) <= options_.limits.max_scale)) return false;
  step_.pivot = match.pivot;
  step_.target = target;
  step_.scale = scale;
  step_.gain = 0;
  step_.changes.clear();
  int32_t fill_in = 0;
  for (const Entry& entry : lines[match.pivot]) {
    const double before = lines[target].coefficient(entry.index);
    if (before == 0 && ++fill_in > max_fill_in) return false;
    const std::optional<double> after = difference(before, scale, entry.value);
    if (!after) return false;
    if (*after != 0 && std::fabs(*after) < kTinyCoefficient) {
      return false;
    }
    Sum error{before};
    error.add_product(-scale, entry.value);
    error.add(-*after);
    step_.changes.push_back({entry.index, before, *after, error.high == 0});
    step_.gain += (before != 0) - (*after != 0);
  }
  return step_.gain > 0;
}

std::optional<double> Canceller::difference(double value, double scale, double other) const {
  const double taken = scale * other;
  if (same(value, taken)) return 0;
  if (taken == 0) return value;
  const double size = std::max(std::fabs(value), std::fabs(taken));
  double rest = value - taken;
  if (!(std::fabs(rest) > kLeastRemainder * size)) return std::nullopt;
  if (std::fabs(rest - std::round(rest)) <= 4 * kUlp * size) rest = std::round(rest);
  return fits_dtype(rest) ? std::optional(rest) : std::nullopt;
}

bool Canceller::fits_dtype(double value) const {
  return std::fabs(value) < kInfiniteBound &&
         (!options_.float32 || static_cast<float>(value) == value);
}

}  // namespace mipgpu::presolve
