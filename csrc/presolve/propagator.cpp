#include "presolve/propagator.h"

namespace mipgpu::presolve {
namespace {

// Holds each item at most once at a time, and only so many times in all.
class Worklist {
 public:
  explicit Worklist(size_t size) : waiting_(size), visits_(size) {}

  void add(int32_t item) {
    if (waiting_[item] || visits_[item] == kMaxVisits) return;
    waiting_[item] = true;
    ++visits_[item];
    items_.push_back(item);
  }

  bool empty() const { return items_.empty(); }

  // Stops if `visit` returns false, and says whether it got through.
  template <class Visit>
  bool drain(Visit visit) {
    for (int32_t item : items_) {
      waiting_[item] = false;
      if (!visit(item)) return false;
    }
    items_.clear();
    return true;
  }

 private:
  static constexpr uint8_t kMaxVisits = 16;
  std::vector<uint8_t> waiting_, visits_;
  std::vector<int32_t> items_;
};

}  // namespace

void propagate(const System& system, const std::function<const Lines&()>& columns, const Sink& sink,
               Budget& budget) {
  Worklist halves(system.sides.size()), literals(2 * static_cast<size_t>(system.domain.size()));
  Inequality inequality;
  Consequences found;
  std::vector<double> before;

  const auto visit_half = [&](int32_t h) {
    const Line row = system.rows[h / 2];
    if (!budget.spend(row.size())) return false;
    inequality.assign(row, system.half(h));
    found.derive(inequality, system.domain);
    if (found.empty()) return true;
    before.clear();
    for (const Implication& bound : found.bounds) {
      before.push_back(system.domain[bound.literal].value);
    }
    sink(found, h / 2, h / 2);
    for (size_t k = 0; k < before.size(); ++k) {
      const int32_t literal = found.bounds[k].literal;
      if (system.domain[literal].value != before[k]) literals.add(literal);
    }
    return !found.infeasible;
  };
  const auto wake_halves = [&](int32_t literal) {
    const Line column = columns()[literal / 2];
    for (const Entry& entry : column) {
      const int32_t h = literal_of(entry.index, entry.value) ^ (literal % 2);
      if (system.sides[h].finite()) halves.add(h);
    }
    return budget.spend(column.size());
  };

  for (int32_t h = 0; h < 2 * system.rows.size(); ++h) {
    if (system.sides[h].finite()) halves.add(h);
  }
  while (!halves.empty() && halves.drain(visit_half) && literals.drain(wake_halves)) continue;
}

}  // namespace mipgpu::presolve
