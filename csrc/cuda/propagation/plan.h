// A matrix in the form that the CUDA propagation reads. core/propagation.h explains literals.
#pragma once

#include <vector>

#include "core/sparse.h"

namespace mipgpu::cuda {

inline constexpr int kRowBlockThreads = 256;
inline constexpr int kLongestStreamedRow = 32;
inline constexpr int kLongestWarpRow = 256;

// How a block of threads shares out its rows.
enum class RowMethod : int32_t {
  kStream,  // a thread for each term, through shared memory
  kWarp,    // a warp for each row
  kBlock,   // all threads for the one row
};

// The rows that one block of threads takes. They belong to one model.
struct alignas(16) RowBlock {
  int32_t begin, end, model;
  RowMethod method;
};

// Rows are stored by model and then by method, so that blocks are full however lengths alternate.
template <class V>
struct PropagationPlan {
  int32_t rows = 0, cols = 0, models = 1, num_blocks = 0;
  const RowBlock* blocks = nullptr;
  const int32_t* given_row = nullptr;     // [rows], each stored row's index in the user's matrix
  const int32_t* row_start = nullptr;     // [rows + 1]
  const int32_t* literal = nullptr;       // of each term in the row's even half
  const V* weight = nullptr;              // of each term
  const int32_t* model_of_row = nullptr;  // [rows], by given row
  const int32_t* model_of_col = nullptr;  // [cols]
};

// The same arrays on the host.
struct HostPropagationPlan {
  // Model k has the rows from row_ptr[k] and the columns from col_ptr[k]. Checks that they tile the
  // matrix, and that no entry lies outside its model.
  HostPropagationPlan(const SparseMatrix& matrix, const std::vector<int64_t>& row_ptr,
                      const std::vector<int64_t>& col_ptr);

  std::vector<RowBlock> blocks;
  std::vector<int32_t> given_row, row_start{0}, literal, model_of_row, model_of_col;
  std::vector<double> weight;

 private:
  void add_row(const SparseMatrix& matrix, int32_t row, int32_t model, RowMethod method);
  bool last_block_takes(int32_t length, int32_t model, RowMethod method) const;
};

}  // namespace mipgpu::cuda
