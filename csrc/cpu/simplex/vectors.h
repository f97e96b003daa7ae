// Sparse vectors, and the matrix in the form that combines its rows or columns fastest.
#pragma once

#include "core/simplex/model.h"
#include "cpu/memory.h"
#include "cpu/simplex/kernels.h"

namespace mipgpu::cpu {

// The nonzeros of a vector of a given length.
struct Packed {
  explicit Packed(int64_t length) : index(length + kBlock), value(length + kBlock) {}

  operator Entries() const { return {index.data(), value.data(), count}; }
  void push(int32_t at, double number) { push_if(true, at, number); }

  void push_if(bool wanted, int32_t at, double number) {
    index[count] = at, value[count] = number;
    count += wanted;
  }

  double at(int32_t wanted) const {
    const int32_t k = std::find(index.data(), index.data() + count, wanted) - index.data();
    return k < count ? value[k] : 0;
  }

  double squared_norm() const {
    double sum = 0;
    for (int32_t k = 0; k < count; ++k) sum += value[k] * value[k];
    return sum;
  }

  Buffer<int32_t> index;
  Buffer<double> value;
  int32_t count = 0;
};

template <class Visit>
MIPGPU_INLINE void for_each_entry(Entries entries, Visit visit) {
  for (int32_t k = 0; k < entries.count; ++k) visit(entries.index[k], entries.value[k]);
}

// A dense vector to add things up in. It is zero between uses.
class Accumulator : public Buffer<double> {
 public:
  explicit Accumulator(int64_t length) : Buffer(length + kBlock, 0.0) {}

  void add(Entries entries, double weight = 1) {
    for_each_entry(entries, [&](int32_t at, double value) { (*this)[at] += weight * value; });
  }

  // Moves the first `length` elements out, or with `places` those of movable variables.
  void move_to(Packed& packed, int32_t length, const simplex::Place* places = nullptr) {
    packed.count = MIPGPU_AT_ACTIVE_LEVEL(
        pack(data(), length, places, packed.index.data(), packed.value.data()));
  }
};

// The rows of a matrix, which must outlive this.
class Lines {
 public:
  explicit Lines(const CsrView<double>& matrix);

  Entries operator[](int32_t line) const {
    const int32_t begin = matrix_.start[line];
    return {matrix_.index + begin, matrix_.value + begin, matrix_.start[line + 1] - begin};
  }

  // About the cycles that adding this line takes.
  int32_t work(int32_t line) const {
    return 2 * (block_start_[line + 1] - block_start_[line]) + loose_.start[line + 1] -
           loose_.start[line];
  }

  void add(Entries weights, Accumulator& sum) const;

 private:
  const CsrView<double> matrix_;
  std::vector<int32_t> block_start_{0}, block_offset_;
  Buffer<double> block_value_;
  SparseMatrix loose_;
};

// What all engines for one matrix share.
struct SimplexMatrix {
  explicit SimplexMatrix(const simplex::Model& model)
      : m(model.rows), n(model.cols), rows(model.by_row), cols(model.by_col) {}

  int32_t m, n;
  Lines rows, cols;
};

}  // namespace mipgpu::cpu
