#include "cpu/propagation/plan.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/layout.h"
#include "core/rounding.h"
#include "core/sparse.h"
#include "cpu/memory.h"

namespace mipgpu::cpu {

namespace {

using Sizes = std::array<int64_t, 3>;

Sizes sizes_of(const RawCsr& matrix) { return {matrix.rows, matrix.cols, matrix.nnz}; }

PropagationPlan lay_out(const RawCsr& matrix, Layout& layout) {
  layout.next<Sizes>(1);
  PropagationPlan plan;
  plan.rows = static_cast<int32_t>(matrix.rows);
  plan.cols = static_cast<int32_t>(matrix.cols);
  plan.row_start = layout.next<int32_t>(matrix.rows + 1);
  plan.literal = layout.next<int32_t>(matrix.nnz + kPlanPadding);
  plan.weight = layout.next<double>(matrix.nnz + kPlanPadding);
  plan.col_start = layout.next<int32_t>(matrix.cols + 1);
  plan.half_row = layout.next<int32_t>(matrix.nnz);
  plan.per_weight = layout.next<float>(matrix.rows);
  for (double*& bounds : plan.reference) bounds = layout.next<double>(matrix.cols + kPlanPadding);
  for (float*& room : plan.headroom) room = layout.next<float>(matrix.rows);
  return plan;
}

// Fills the plan's terms and its columns, each thread working on a range of rows.
class Filler {
 public:
  Filler(const PropagationPlan& plan, int64_t nnz, const Threads& threads)
      : plan_(plan),
        threads_(threads),
        parts_(static_cast<int>(
            std::clamp<int64_t>(nnz / (kTermsPerThread + plan.cols), 1, threads.size()))),
        slots_(size_t{1} * parts_ * plan.cols) {}

  // Needs row_start. Returns false on an invalid or a zero entry, and on unsorted columns unless
  // they are known to be distinct.
  template <class Index, class Value>
  bool read_terms(const Index* col, const Value* values, bool distinct) {
    std::atomic<bool> accepted{true};
    for_each_part([&](int32_t first, int32_t last, int32_t* count) {
      const PropagationPlan plan = plan_;
      std::fill_n(count, plan.cols, 0);
      for (int32_t i = first; i < last; ++i) {
        Index previous = -1;
        double largest = 0;
        for (int32_t k = plan.row_start[i], end = plan.row_start[i + 1]; k < end; ++k) {
          const Index j = col[k];
          const double a = values[k], weight = std::abs(a);
          if (!(j > previous && j < plan.cols && weight > 0 && weight < kInf)) {
            accepted = false;
            return;
          }
          previous = distinct ? -1 : j;
          ++count[j];
          plan.literal[k] = static_cast<int32_t>(2 * j + (a < 0));
          plan.weight[k] = weight;
          largest = max_of(weight, largest);
        }
        plan.per_weight[i] = largest > 0 ? static_cast<float>(1 / largest) : 1;
      }
    });
    return accepted;
  }

  void list_columns() {
    int32_t next = 0;
    for (int32_t j = 0; j < plan_.cols; ++j) {
      plan_.col_start[j] = next;
      for (int part = 0; part < parts_; ++part) next += std::exchange(slots_of(part)[j], next);
    }
    plan_.col_start[plan_.cols] = next;
    for_each_part([plan = plan_](int32_t first, int32_t last, int32_t* slot) {
      for (int32_t i = first; i < last; ++i) {
        for (int32_t k = plan.row_start[i], end = plan.row_start[i + 1]; k < end; ++k) {
          plan.half_row[slot[plan.literal[k] >> 1]++] = 2 * i + (plan.literal[k] & 1);
        }
      }
    });
  }

 private:
  static constexpr int64_t kTermsPerThread = 8192;

  int32_t* slots_of(int part) { return slots_.data() + int64_t{part} * plan_.cols; }

  template <class Work>
  void for_each_part(Work work) {
    const int32_t* start = plan_.row_start;
    const auto first_row = [&](int64_t part) {
      if (part == parts_) return plan_.rows;
      return static_cast<int32_t>(
          std::lower_bound(start, start + plan_.rows, start[plan_.rows] * part / parts_) - start);
    };
    threads_.run(parts_, [&](int part) {
      round_down([&] { work(first_row(part), first_row(part + 1), slots_of(part)); });
    });
  }

  const PropagationPlan plan_;
  const Threads& threads_;
  const int parts_;
  Buffer<int32_t> slots_;  // by part and column: a count of terms, then where the next one goes
};

}  // namespace

int64_t plan_bytes(const RawCsr& matrix) {
  Layout layout;
  lay_out(matrix, layout);
  return layout.bytes();
}

PropagationPlan view_plan(const RawCsr& matrix, void* block) {
  require(*static_cast<Sizes*>(block) == sizes_of(matrix),
          "plan was prepared for a matrix of another size");
  Layout layout(block);
  return lay_out(matrix, layout);
}

PropagationPlan fill_plan(const RawCsr& matrix, void* block, const Threads& threads) {
  *static_cast<Sizes*>(block) = sizes_of(matrix);
  const PropagationPlan plan = view_plan(matrix, block);
  Filler filler(plan, matrix.nnz, threads);

  // Most matrices are valid and tidy, and are read in one pass. canonicalize() mends or refuses the
  // rest.
  bool filled = false;
  with_arrays(matrix, [&](auto* crow, auto* col, auto* values) {
    if (crow[0] != 0 || crow[plan.rows] != matrix.nnz ||
        !std::is_sorted(crow, crow + plan.rows + 1))
      return;
    std::copy_n(crow, plan.rows + 1, plan.row_start);
    filled = filler.read_terms(col, values, false);
  });
  if (!filled) {
    canonicalize(matrix, plan.row_start, plan.literal, plan.weight);
    filler.read_terms(plan.literal, plan.weight, true);
  }
  filler.list_columns();
  std::fill_n(plan.literal + plan.row_start[plan.rows], kPlanPadding, 0);
  std::fill_n(plan.weight + plan.row_start[plan.rows], kPlanPadding, 0.0);
  return plan;
}

}  // namespace mipgpu::cpu
