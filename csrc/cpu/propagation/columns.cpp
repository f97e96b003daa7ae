#include "cpu/propagation/columns.h"

#include <utility>

#include "cpu/memory.h"
#include "cpu/row_parts.h"

namespace mipgpu::cpu {

template <class Index, class Value>
void list_columns(const Rows<Index, Value>& matrix, const Columns& columns, const Threads& threads,
                  const std::atomic<bool>& abandoned) {
  constexpr int64_t kTermsPerThread = 8192;
  const int parts = parts_for(threads, matrix.nnz, kTermsPerThread + matrix.cols);
  // By part and column: a count of terms, then where the next one goes.
  Buffer<int32_t> slots(size_t{1} * parts * matrix.cols);
  const auto slots_of = [&](int part) { return slots.data() + int64_t{part} * matrix.cols; };
  const auto for_each_part = [&](auto work) {
    run_parts(threads, parts, [&](int part) {
      const RowPart rows = row_part(matrix.row_start, matrix.rows, part, parts);
      work(Rows<Index, Value>(matrix), rows, slots_of(part));
    });
  };

  for_each_part([&](const auto own, RowPart rows, int32_t* count) {
    std::fill_n(count, own.cols, 0);
    for (int64_t k = own.begin(rows.first), last = own.begin(rows.last); k < last && !abandoned;) {
#pragma GCC unroll 4
      for (const int64_t end = std::min(k + kTermsPerThread, last); k < end; ++k)
        ++count[own.column[k]];
    }
  });
  if (abandoned) return;
  int32_t next = 0;
  for (int32_t j = 0; j < matrix.cols; ++j) {
    columns.start[j] = next;
    for (int part = 0; part < parts; ++part) next += std::exchange(slots_of(part)[j], next);
  }
  columns.start[matrix.cols] = next;
  for_each_part([&, half_row = columns.half_row](const auto own, RowPart rows, int32_t* slot) {
    for (int32_t i = rows.first; i < rows.last && !abandoned; ++i) {
      for (int64_t k = own.begin(i), end = own.end(i); k < end; ++k) {
        half_row[slot[own.column[k]]++] = 2 * i + (own.literal(k) & 1);
      }
    }
  });
}

template void list_columns(const Rows<int32_t, float>&, const Columns&, const Threads&,
                           const std::atomic<bool>&);
template void list_columns(const Rows<int32_t, double>&, const Columns&, const Threads&,
                           const std::atomic<bool>&);
template void list_columns(const Rows<int64_t, float>&, const Columns&, const Threads&,
                           const std::atomic<bool>&);
template void list_columns(const Rows<int64_t, double>&, const Columns&, const Threads&,
                           const std::atomic<bool>&);

}  // namespace mipgpu::cpu
