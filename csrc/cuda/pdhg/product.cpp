#include "cuda/pdhg/product.h"

namespace mipgpu::cuda {
namespace {

constexpr cusparseOperation_t kAsStored = CUSPARSE_OPERATION_NON_TRANSPOSE;

const void* one_or_zero(cudaDataType type, int which) {
  static constexpr double kDoubles[] = {0, 1};
  static constexpr float kFloats[] = {0, 1};
  return type == CUDA_R_64F ? static_cast<const void*>(kDoubles + which) : kFloats + which;
}

}  // namespace

SparseLibrary::SparseLibrary(bool deterministic)
    : algorithm_(deterministic ? CUSPARSE_SPMM_CSR_ALG3 : CUSPARSE_SPMM_CSR_ALG2) {
  cusparseHandle_t handle;
  MIPGPU_CHECK(cusparseCreate(&handle));
  handle_.reset(handle, cusparseDestroy);
}

Product::Product(const SparseLibrary& library, const DeviceCsr& matrix, void* input, void* output,
                 int32_t stride, int32_t width)
    : library_(library), type_(matrix.wide ? CUDA_R_64F : CUDA_R_32F) {
  if (matrix.nnz == 0) return;
  cusparseConstSpMatDescr_t sparse;
  MIPGPU_CHECK(cusparseCreateConstCsr(&sparse, matrix.rows, matrix.cols, matrix.nnz, matrix.start,
                                      matrix.index, matrix.values, CUSPARSE_INDEX_32I,
                                      CUSPARSE_INDEX_32I, CUSPARSE_INDEX_BASE_ZERO, type_));
  matrix_.reset(sparse, cusparseDestroySpMat);
  const auto dense = [&](int32_t rows, void* data) {
    cusparseDnMatDescr_t made;
    MIPGPU_CHECK(cusparseCreateDnMat(&made, rows, width, stride, data, type_, CUSPARSE_ORDER_ROW));
    return std::shared_ptr<cusparseDnMatDescr>(made, cusparseDestroyDnMat);
  };
  input_ = dense(matrix.cols, input);
  output_ = dense(matrix.rows, output);
}

int64_t Product::workspace_bytes() const {
  if (!matrix_) return 0;
  size_t bytes;
  MIPGPU_CHECK(cusparseSpMM_bufferSize(
      library_.handle(), kAsStored, kAsStored, one_or_zero(type_, 1), matrix_.get(), input_.get(),
      one_or_zero(type_, 0), output_.get(), type_, library_.algorithm(), &bytes));
  return bytes;
}

void Product::run(const Stream& stream, void* workspace) const {
  if (!matrix_) return;
  MIPGPU_CHECK(cusparseSetStream(library_.handle(), stream.handle()));
  MIPGPU_CHECK(cusparseSpMM(library_.handle(), kAsStored, kAsStored, one_or_zero(type_, 1),
                            matrix_.get(), input_.get(), one_or_zero(type_, 0), output_.get(),
                            type_, library_.algorithm(), workspace));
}

}  // namespace mipgpu::cuda
