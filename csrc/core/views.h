// Non-owning views of the caller's arrays.
#pragma once

#include "core/base.h"

namespace mipgpu {

// One vector per batch member. A stride of 0 gives every member the same vector.
template <class T>
struct Batched {
  T* data = nullptr;
  int64_t stride = 0;

  MIPGPU_INLINE T* operator[](int64_t member) const { return data + member * stride; }
};

// A CSR matrix as the user gave it: not yet checked, and of either index and value width.
struct RawCsr {
  int64_t rows = 0, cols = 0, nnz = 0;
  const void* crow = nullptr;
  const void* col = nullptr;
  const void* values = nullptr;
  bool index64 = false, value64 = false;
};

// A checked matrix with no zeros and no repeated entries. Columns within a row are in any order.
template <class T>
struct CsrView {
  int32_t rows = 0, cols = 0;
  const int32_t* start = nullptr;
  const int32_t* index = nullptr;
  const T* value = nullptr;
};

}  // namespace mipgpu
