#include "presolve/pairing/sign_lists.h"

#include <numeric>
#include <unordered_set>

#include "presolve/pairing/index_pairs.h"

namespace mipgpu::presolve {
namespace {

// The most pairs that each row may have, if all rows together may have `total`.
double fair_share(const std::vector<int32_t>& lengths, double per_row, double total) {
  const auto fits = [&](double share) {
    double sum = 0;
    for (int32_t length : lengths) sum += static_cast<double>(count_pairs(length, share));
    return sum <= total;
  };
  double low = 0, high = std::floor(std::min({per_row, total, 0x1p40}));
  if (fits(high)) return high;
  while (high - low > 1) {
    const double middle = std::floor((low + high) / 2);
    (fits(middle) ? low : high) = middle;
  }
  return low;
}

}  // namespace

SignLists::SignLists(const System& system, const Limits& limits, Budget& budget)
    : lines_(system.rows), limits_(limits), budget_(budget) {
  // A variable in one row pairs none.
  std::vector<uint8_t> seen(system.domain.size()), shared(system.domain.size());
  std::vector<int32_t> rows, lengths;
  for (int32_t i = 0; i < system.rows.size(); ++i) {
    if (!system.constrains(i)) continue;
    rows.push_back(i);
    for (const Entry& entry : system.rows[i]) {
      shared[entry.index] = seen[entry.index];
      seen[entry.index] = true;
    }
  }
  rows_ = static_cast<double>(rows.size());
  std::vector<Entry> buffer;
  for (int32_t i : rows) lengths.push_back(marked_entries(system.rows[i], shared, buffer).size());

  // Taking the rows in turn would spend the whole allowance on the first few.
  const double share =
      fair_share(lengths, limits.list_pairs_per_row, limits.list_entries_per_row * rows_);
  for (int32_t i : rows) {
    const Line row = marked_entries(system.rows[i], shared, buffer);
    if (!budget.spend(row.size() + count_pairs(row.size(), share))) break;
    const bool upper = system.sides[2 * i].finite(), lower = system.sides[2 * i + 1].finite();
    for_each_pair(row, share, [&](const Entry& a, const Entry& b) {
      const Record record{static_cast<uint64_t>(a.index) << 32 | static_cast<uint32_t>(b.index), i};
      const int signs = 2 * (a.value < 0) + (b.value < 0);
      if (upper) lists_[signs].push_back(record);
      if (lower) lists_[3 - signs].push_back(record);
    });
  }
  List scratch;
  for (List& list : lists_) sort_by_variables(list, system.domain.size(), scratch);
}

// A radix sort with one digit for each of the two variables.
void SignLists::sort_by_variables(List& list, int32_t width, List& scratch) {
  if (list.empty()) return;
  scratch.resize(list.size());
  for (int shift : {0, 32}) {
    const auto digit = [&](const Record& record) {
      return static_cast<uint32_t>(record.variables >> shift);
    };
    std::vector<size_t> next(width + 1);
    for (const Record& record : list) ++next[digit(record) + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    for (const Record& record : list) scratch[next[digit(record)]++] = record;
    list.swap(scratch);
  }
}

// One pass over the lists, with the counters of its limits.
class SignLists::Search {
 public:
  Search(const SignLists& lists, const Visit& visit)
      : lists_(lists), visit_(visit), work_(lists.lines_.size()) {}

  // Pairs the rows that have the same variables in both lists. Says whether to go on.
  bool join(const List& left, const List& right) {
    size_t start = 0;
    for (size_t k = 0; k < left.size(); ++k) {
      const Record& record = left[k];
      if (&left == &right) start = k + 1;
      while (start < right.size() && right[start].variables < record.variables) ++start;
      for (size_t l = start; l < right.size() && right[l].variables == record.variables; ++l) {
        if (right[l].row != record.row && !offer(record.row, right[l].row)) return false;
      }
    }
    return true;
  }

 private:
  bool offer(int32_t r, int32_t s) {
    const Limits& limits = lists_.limits_;
    if (!lists_.budget_.spend(1)) return false;
    if (static_cast<double>(seen_.size()) >= limits.row_pairs_per_row * lists_.rows_) return false;
    if (has_had_its_turn(r) || has_had_its_turn(s)) return true;
    if (!seen_.insert(static_cast<uint64_t>(std::min(r, s)) << 32 | std::max(r, s)).second) {
      return ++repeated_ < limits.max_repeated_pairs;
    }
    repeated_ = 0;
    for (int32_t row : {r, s}) work_[row] += lists_.lines_[row].size();
    useless_ = visit_(r, s) ? 0 : useless_ + 1;
    return useless_ < limits.max_useless_pairs;
  }

  // A dense row pairs with all others, and would leave no work for them.
  bool has_had_its_turn(int32_t row) const {
    return work_[row] > std::max(kLeastWorkPerRow, lists_.lines_.entries());
  }

  static constexpr int64_t kLeastWorkPerRow = 100'000;
  const SignLists& lists_;
  const Visit& visit_;
  std::vector<int64_t> work_;  // by row
  std::unordered_set<uint64_t> seen_;
  double repeated_ = 0, useless_ = 0;
};

void SignLists::for_each_row_pair(Signs signs, const Visit& visit) const {
  Search search(*this, visit);
  using Joins = std::vector<std::pair<int, int>>;
  // The paper's two joins come first. One opposed variable is enough, so those with one follow.
  const Joins joins = signs == Signs::kOpposite
                          ? Joins{{0, 3}, {1, 2}, {0, 1}, {0, 2}, {3, 1}, {3, 2}}
                          : Joins{{0, 0}, {1, 1}, {2, 2}, {3, 3}};
  for (const auto& [left, right] : joins) {
    if (!search.join(lists_[left], lists_[right])) return;
  }
}

}  // namespace mipgpu::presolve
