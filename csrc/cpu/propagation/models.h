// Propagates many different models, held as the blocks of one block-diagonal matrix.
#pragma once

#include <vector>

#include "core/propagation.h"
#include "cpu/threads.h"

namespace mipgpu::cpu {

// Each model has a plan of its own, and the plans lie one after another in one block of memory.
class Models {
 public:
  // Model k has the rows from row_ptr[k] and the columns from col_ptr[k]. Checks that they tile the
  // matrix.
  Models(const RawCsr& matrix, const int64_t* row_ptr, const int64_t* col_ptr, int64_t count);

  int64_t plan_bytes() const { return plan_start_.back(); }

  // lb and ub are the reference box.
  template <class T>
  void fill_plans(char* block, const T* lb, const T* ub, const Threads& threads, Stop& stop) const;

  // batch.status and batch.rounds are [members, models]. `block` is null if there are no plans.
  template <class T>
  void propagate(char* block, const PropagationBatch<T>& batch, const PropagationOptions& options,
                 const Threads& threads, Stop& stop) const;

 private:
  int64_t index_at(const void* indices, int64_t position) const;
  RawCsr sizes_of(int64_t model) const;

  // Calls work(matrix) with the model's own, which has not been checked.
  template <class Work>
  void with_model(int64_t model, Work work) const;

  const RawCsr matrix_;
  const int64_t *row_ptr_, *col_ptr_, count_;
  std::vector<int64_t> plan_start_{0};
};

}  // namespace mipgpu::cpu
