// The column index of a matrix that has no plan. It is built only once the rounds have cost enough
// to repay it, and then, where a thread is idle, beside them.
#pragma once

#include <optional>

#include "cpu/propagation/columns.h"

namespace mipgpu::cpu {

template <class Index, class Value>
class LateIndex {
 public:
  explicit LateIndex(const Rows<Index, Value>& matrix) : matrix_(matrix) {}

  // Memory that is never touched costs nothing.
  void place(Layout& layout) { columns_ = Columns::place(layout, matrix_.cols, matrix_.nnz); }

  // Calls rounds() on this thread, with another one standing by.
  template <class Rounds>
  void with_help(const Threads& threads, const Rounds& rounds) {
    run_parts(threads, 2, [&](int part) {
      if (part == 1) return stand_by();
      const Dismissal at_the_end{abandoned_};
      rounds();
    });
  }

  // `work` is what the rounds have cost so far, in terms.
  MIPGPU_INLINE void note(int64_t work) {
    if (kHelpSooner * work > build_cost() && !wanted_.load(std::memory_order_relaxed))
      wanted_ = true;
  }

  // The index, if there is one by now.
  std::optional<Columns> fetch(int64_t work) {
    if (work > build_cost()) build();
    return ready_ ? std::optional(columns_) : std::nullopt;
  }

 private:
  // An idle thread costs the rounds next to nothing.
  static constexpr int kHelpSooner = 8;

  struct Dismissal {
    std::atomic<bool>& abandoned;
    ~Dismissal() { abandoned = true; }
  };

  int64_t build_cost() const { return 2 * (int64_t{matrix_.nnz} + matrix_.cols); }

  void stand_by() {
    while (!wanted_ && !abandoned_) std::this_thread::yield();
    if (!abandoned_) build();
  }

  void build() {
    if (claimed_.exchange(true)) return;
    list_columns(matrix_, columns_, Threads(), abandoned_);
    ready_ = !abandoned_;
  }

  // The other thread polls these, so they keep clear of what the rounds write.
  alignas(64) const Rows<Index, Value> matrix_;
  Columns columns_;
  std::atomic<bool> wanted_{false}, abandoned_{false}, claimed_{false}, ready_{false};
};

}  // namespace mipgpu::cpu
