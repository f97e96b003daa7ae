// A sparse matrix that can be edited by rows or by columns.
#pragma once

#include <algorithm>
#include <vector>

#include "core/views.h"

namespace mipgpu::presolve {

struct Entry {
  int32_t index;
  double value;
};

// A row or a column, sorted by index. It is valid until a line of its matrix grows.
struct Line {
  const Entry *first, *last;

  const Entry* begin() const { return first; }
  const Entry* end() const { return last; }
  int32_t size() const { return static_cast<int32_t>(last - first); }
  const Entry& operator[](int32_t position) const { return first[position]; }

  double coefficient(int32_t index) const {
    const Entry* found =
        std::partition_point(first, last, [&](const Entry& entry) { return entry.index < index; });
    return found != last && found->index == index ? found->value : 0;
  }
};

// All the rows, or all the columns.
class Lines {
 public:
  Lines() = default;
  explicit Lines(const CsrView<double>& sorted);

  int32_t size() const { return static_cast<int32_t>(extents_.size()); }
  int32_t width() const { return width_; }
  int64_t entries() const { return entries_; }

  Line operator[](int32_t line) const {
    const Entry* first = pool_.data() + extents_[line].start;
    return {first, first + extents_[line].size};
  }

  void replace(int32_t line, const std::vector<Entry>& entries);
  int32_t widen() { return width_++; }
  void transpose_into(Lines& result) const;

 private:
  struct Extent {
    int64_t start = 0;
    int32_t size = 0, capacity = 0;
  };

  std::vector<Entry> pool_;
  std::vector<Extent> extents_;
  int32_t width_ = 0;
  int64_t entries_ = 0;
};

// An edit goes to one orientation, and the other is rebuilt when it is next read. A method edits
// only one, so a dense row or column costs it one transposition and not one search per edit.
class Matrix {
 public:
  Matrix() = default;
  explicit Matrix(Lines columns) : lines_{{}, std::move(columns)}, stale_(kRows) {}

  const Lines& rows() const { return read(kRows); }
  const Lines& columns() const { return read(kColumns); }
  Lines& edit_rows() { return edit(kRows); }
  Lines& edit_columns() { return edit(kColumns); }
  int64_t entries() const { return lines_[stale_ == kRows].entries(); }

 private:
  enum Orientation { kRows, kColumns, kNeither };

  Lines& read(Orientation wanted) const {
    if (stale_ == wanted) {
      lines_[1 - wanted].transpose_into(lines_[wanted]);
      stale_ = kNeither;
    }
    return lines_[wanted];
  }

  Lines& edit(Orientation wanted) {
    Lines& lines = read(wanted);
    stale_ = wanted == kRows ? kColumns : kRows;
    return lines;
  }

  mutable Lines lines_[2];
  mutable Orientation stale_ = kNeither;
};

}  // namespace mipgpu::presolve
