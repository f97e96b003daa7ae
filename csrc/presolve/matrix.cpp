#include "presolve/matrix.h"

namespace mipgpu::presolve {

Lines::Lines(const CsrView<double>& sorted)
    : pool_(sorted.start[sorted.rows]),
      extents_(sorted.rows),
      width_(sorted.cols),
      entries_(sorted.start[sorted.rows]) {
  for (int64_t k = 0; k < entries_; ++k) pool_[k] = {sorted.index[k], sorted.value[k]};
  for (int32_t i = 0; i < sorted.rows; ++i) {
    const int32_t size = sorted.start[i + 1] - sorted.start[i];
    extents_[i] = {sorted.start[i], size, size};
  }
}

void Lines::replace(int32_t line, const std::vector<Entry>& entries) {
  Extent& extent = extents_[line];
  const auto size = static_cast<int32_t>(entries.size());
  if (size > extent.capacity) {
    extent.start = static_cast<int64_t>(pool_.size());
    extent.capacity = size;
    pool_.resize(pool_.size() + size);
  }
  std::copy(entries.begin(), entries.end(), pool_.begin() + extent.start);
  entries_ += size - extent.size;
  extent.size = size;
}

void Lines::transpose_into(Lines& result) const {
  result.width_ = size();
  result.entries_ = entries_;
  result.pool_.resize(entries_);
  result.extents_.assign(width_, {});
  for (int32_t i = 0; i < size(); ++i) {
    for (const Entry& entry : (*this)[i]) ++result.extents_[entry.index].capacity;
  }
  int64_t start = 0;
  for (Extent& extent : result.extents_) {
    extent.start = start;
    start += extent.capacity;
  }
  for (int32_t i = 0; i < size(); ++i) {
    for (const Entry& entry : (*this)[i]) {
      Extent& extent = result.extents_[entry.index];
      result.pool_[extent.start + extent.size++] = {i, entry.value};
    }
  }
}

}  // namespace mipgpu::presolve
