// A sparse matrix times the slots of a chunk, by cusparseSpMM.
#pragma once

#include <cusparse.h>

#include <memory>

#include "cuda/context.h"

namespace mipgpu::cuda {

class SparseLibrary {
 public:
  explicit SparseLibrary(bool deterministic);

  cusparseHandle_t handle() const { return handle_.get(); }
  cusparseSpMMAlg_t algorithm() const { return algorithm_; }

 private:
  std::shared_ptr<cusparseContext> handle_;
  cusparseSpMMAlg_t algorithm_;
};

struct DeviceCsr {
  int32_t rows, cols, nnz;
  const int32_t *start, *index;
  const void* values;
  bool wide;  // doubles, or else floats
};

// output = matrix × input. Both are row-major, with `stride` entries per row, of which the first
// `width` take part. A matrix with no entries leaves the output as it is.
class Product {
 public:
  Product(const SparseLibrary& library, const DeviceCsr& matrix, void* input, void* output,
          int32_t stride, int32_t width);

  int64_t workspace_bytes() const;
  void run(const Stream& stream, void* workspace) const;

 private:
  const SparseLibrary& library_;
  cudaDataType type_;
  std::shared_ptr<const cusparseSpMatDescr> matrix_;
  std::shared_ptr<cusparseDnMatDescr> input_, output_;
};

}  // namespace mipgpu::cuda
