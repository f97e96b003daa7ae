// The two forms of a sparse product. Each gives one vector of results per item.
#pragma once

#include <vector>

#include "core/pdhg/plan.h"
#include "cpu/memory.h"
#include "cpu/simd.h"

namespace mipgpu::cpu::MIPGPU_LEVEL {

// An item is a row, and the lanes are members.
template <class T>
class TileProduct {
 public:
  using Number = T;
  using V = Vector<T>;
  static constexpr int kSlots = sizeof(V) / sizeof(T), kRowsPerItem = 1;

  explicit TileProduct(const CsrView<double>& matrix)
      : matrix_(matrix), entries_(matrix.start[matrix.rows]) {
    for (size_t k = 0; k < entries_.size(); ++k) {
      entries_[k] = {static_cast<uint32_t>(matrix.index[k]) * kWordsPerItem,
                     static_cast<T>(matrix.value[k])};
    }
  }

  // An offset counts 8-byte words, the largest unit that an address can scale for free.
  static constexpr uint32_t kWordsPerItem = sizeof(V) / 8;
  struct Entry {
    uint32_t offset;
    T value;
  };

  struct View {
    const int32_t* start;
    const Entry* entries;

    MIPGPU_INLINE V operator()(int32_t item, const V* input) const {
      const auto term = [&](const Entry& entry) MIPGPU_INLINE_LAMBDA {
        return entry.value * *reinterpret_cast<const V*>(reinterpret_cast<const char*>(input) +
                                                         size_t{8} * entry.offset);
      };
      const Entry *entry = entries + start[item], *end = entries + start[item + 1];
      V sum{};
      if (end - entry >= 4) {
        // One chain of additions would wait on the latency of each.
        V second{}, third{}, fourth{};
        for (; end - entry >= 4; entry += 4) {
          sum += term(entry[0]), second += term(entry[1]);
          third += term(entry[2]), fourth += term(entry[3]);
        }
        sum = (sum + second) + (third + fourth);
      }
      if ((end - entry) & 2) sum += term(entry[0]), sum += term(entry[1]);
      if ((end - entry) & 1) sum += term(end[-1]);
      return sum;
    }
  };

  View view() const { return {matrix_.start, entries_.data()}; }

 private:
  CsrView<double> matrix_;
  Buffer<Entry> entries_;
};

// An item is kLanes neighbouring rows of one member, stored interleaved and padded to one length.
class SliceProduct {
 public:
  using Number = double;
  using V = Doubles;
  static constexpr int kSlots = 1, kRowsPerItem = kLanes;

  explicit SliceProduct(const CsrView<double>& matrix) : matrix_(matrix), start_(1, 0) {
    for (int32_t first = 0; first < matrix.rows; first += kLanes) {
      const int32_t last = std::min(matrix.rows, first + kLanes);
      // The first row is the longest. If padding the rest to it would be wasteful, none is stored.
      const int64_t longest = matrix.start[first + 1] - matrix.start[first];
      const int64_t entries = matrix.start[last] - matrix.start[first];
      start_.push_back(start_.back() + (longest * kLanes <= 2 * entries + 64 ? longest : 0));
    }
    values_ = Buffer<V>(start_.back(), V{});
    indices_ = Buffer<uint32_t>(start_.back() * size_t{kLanes}, 0);
    for (int32_t i = 0; i < matrix.rows; ++i) {
      size_t at = start_[i / kLanes];
      if (at == start_[i / kLanes + 1]) continue;
      for (int32_t k = matrix.start[i]; k < matrix.start[i + 1]; ++k, ++at) {
        values_[at][i % kLanes] = matrix.value[k];
        indices_[at * kLanes + i % kLanes] = matrix.index[k];
      }
    }
  }

  struct View {
    const CsrView<double>* matrix;
    const uint32_t *start, *indices;
    const V* values;

    MIPGPU_INLINE V operator()(int32_t item, const V* input) const {
      const double* numbers = reinterpret_cast<const double*>(input);
      size_t at = start[item];
      const size_t end = start[item + 1];
      if (at == end) return row_by_row(*matrix, item, numbers);
      V sum{};
      for (; at < end; ++at) sum += values[at] * gather(numbers, indices + at * kLanes);
      return sum;
    }
  };

  View view() const { return {&matrix_, start_.data(), indices_.data(), values_.data()}; }

 private:
  // Single loads, since the gather instruction is very slow on some processors.
  template <size_t... Lane>
  static MIPGPU_INLINE V gather(const double* numbers, const uint32_t* index,
                                std::index_sequence<Lane...>) {
    // Two indices come with each load.
    return V{
        numbers[static_cast<uint32_t>(load<uint64_t>(index + Lane / 2 * 2) >> Lane % 2 * 32)]...};
  }

  static MIPGPU_INLINE V gather(const double* numbers, const uint32_t* index) {
    return gather(numbers, index, std::make_index_sequence<kLanes>());
  }

  __attribute__((noinline)) static V row_by_row(const CsrView<double>& matrix, int32_t item,
                                                const double* numbers) {
    V sums{};
    const uint32_t* index = reinterpret_cast<const uint32_t*>(matrix.index);
    for (int32_t i = item * kLanes; i < std::min(matrix.rows, (item + 1) * kLanes); ++i) {
      int32_t k = matrix.start[i];
      V parts{};
      for (; k + kLanes <= matrix.start[i + 1]; k += kLanes) {
        parts += load<V>(matrix.value + k) * gather(numbers, index + k);
      }
      double sum = sum_of_lanes(parts);
      for (; k < matrix.start[i + 1]; ++k) sum += matrix.value[k] * numbers[index[k]];
      sums[i % kLanes] = sum;
    }
    return sums;
  }

  CsrView<double> matrix_;
  std::vector<uint32_t> start_;
  Buffer<uint32_t> indices_;
  Buffer<V> values_;
};

}  // namespace mipgpu::cpu::MIPGPU_LEVEL
