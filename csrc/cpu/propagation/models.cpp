#include "cpu/propagation/models.h"

#include "cpu/propagation/propagate.h"

namespace mipgpu::cpu {
namespace {

template <class Work>
void for_each_model(const Threads& threads, Stop& stop, int64_t count, Work work) {
  share_tasks(threads, stop, count, [&](TaskQueue& models) {
    for (int64_t model; models.take(model);) {
      try {
        work(model);
      } catch (const std::invalid_argument& error) {
        reject("in model ", model, ", ", error.what());
      }
    }
  });
}

template <class T>
Batched<T> shifted(Batched<T> vectors, int64_t first) {
  return {vectors.data + first, vectors.stride};
}

}  // namespace

Models::Models(const RawCsr& matrix, const int64_t* row_ptr, const int64_t* col_ptr, int64_t count)
    : matrix_(matrix), row_ptr_(row_ptr), col_ptr_(col_ptr), count_(count) {
  const auto tiles = [&](const int64_t* ptr, int64_t size) {
    return ptr[0] == 0 && ptr[count] == size && std::is_sorted(ptr, ptr + count + 1);
  };
  require(tiles(row_ptr, matrix.rows), "row_ptr must rise from 0 to the number of rows");
  require(tiles(col_ptr, matrix.cols), "col_ptr must rise from 0 to the number of columns");
  require(index_at(matrix.crow, 0) == 0, "A's crow_indices must start at 0");
  for (int64_t model = 0; model < count; ++model) {
    const int64_t end = index_at(matrix.crow, row_ptr[model + 1]);
    require(index_at(matrix.crow, row_ptr[model]) <= end && end <= matrix.nnz,
            "A's crow_indices must be monotone, and end at the number of values");
    plan_start_.push_back(plan_bytes() + cpu::plan_bytes(sizes_of(model)));
  }
}

int64_t Models::index_at(const void* indices, int64_t position) const {
  return matrix_.index64 ? static_cast<const int64_t*>(indices)[position]
                         : static_cast<const int32_t*>(indices)[position];
}

RawCsr Models::sizes_of(int64_t model) const {
  return {row_ptr_[model + 1] - row_ptr_[model], col_ptr_[model + 1] - col_ptr_[model],
          index_at(matrix_.crow, row_ptr_[model + 1]) - index_at(matrix_.crow, row_ptr_[model])};
}

template <class T>
void Models::fill_plans(char* block, const T* lb, const T* ub, const Threads& threads,
                        Stop& stop) const {
  for_each_model(threads, stop, count_, [&](int64_t model) {
    RawCsr part = sizes_of(model);
    const int64_t first = index_at(matrix_.crow, row_ptr_[model]), first_col = col_ptr_[model];
    // A negative index stays negative, and so is refused, without any risk of overflow.
    const auto local = [](int64_t index, int64_t origin) {
      return index < 0 ? index : index - origin;
    };
    std::vector<int64_t> crow(part.rows + 1), col(part.nnz);
    for (int64_t i = 0; i <= part.rows; ++i)
      crow[i] = local(index_at(matrix_.crow, row_ptr_[model] + i), first);
    for (int64_t k = 0; k < part.nnz; ++k)
      col[k] = local(index_at(matrix_.col, first + k), first_col);
    part.crow = crow.data(), part.col = col.data(), part.index64 = true;
    part.values = static_cast<const T*>(matrix_.values) + first, part.value64 = matrix_.value64;
    const PropagationPlan plan = fill_plan(part, block + plan_start_[model], Threads());
    MIPGPU_AT_ACTIVE_LEVEL(set_reference(plan, lb + first_col, ub + first_col, Threads()));
  });
}

template <class T>
void Models::propagate(char* block, const PropagationBatch<T>& batch,
                       const PropagationOptions& options, const Threads& threads,
                       Stop& stop) const {
  for_each_model(threads, stop, count_, [&](int64_t model) {
    const int64_t row = row_ptr_[model], col = col_ptr_[model];
    std::vector<int32_t> status(batch.size), rounds(batch.size);
    const PropagationBatch<T> part{batch.size,
                                   shifted(batch.lhs, row),
                                   shifted(batch.rhs, row),
                                   shifted(batch.lb, col),
                                   shifted(batch.ub, col),
                                   batch.integrality ? batch.integrality + col : nullptr,
                                   shifted(batch.new_lb, col),
                                   shifted(batch.new_ub, col),
                                   status.data(),
                                   rounds.data()};
    const PropagationPlan plan = view_plan(sizes_of(model), block + plan_start_[model]);
    MIPGPU_AT_ACTIVE_LEVEL(propagate(plan, part, options, Threads(), stop));
    for (int64_t member = 0; member < batch.size; ++member) {
      batch.status[member * count_ + model] = status[member];
      batch.rounds[member * count_ + model] = rounds[member];
    }
  });
}

template void Models::fill_plans(char*, const float*, const float*, const Threads&, Stop&) const;
template void Models::fill_plans(char*, const double*, const double*, const Threads&, Stop&) const;
template void Models::propagate(char*, const PropagationBatch<float>&, const PropagationOptions&,
                                const Threads&, Stop&) const;
template void Models::propagate(char*, const PropagationBatch<double>&, const PropagationOptions&,
                                const Threads&, Stop&) const;

}  // namespace mipgpu::cpu
