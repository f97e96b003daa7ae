// One number for a matrix together with its plan. It is a sum of hashes, so their order is free.
#include "cuda/hash.cuh"
#include "cuda/propagation/checks.cuh"
#include "cuda/propagation/plan.h"
#include "cuda/reduce.cuh"

namespace mipgpu::cuda {
namespace {

__device__ __forceinline__ uint64_t bits_of(int64_t number) { return number; }
__device__ __forceinline__ uint64_t bits_of(float number) { return __float_as_int(number); }
__device__ __forceinline__ uint64_t bits_of(double number) { return __double_as_longlong(number); }

// Each place has a seed of its own, so moving a number changes the sum.
template <class... Numbers>
__device__ __forceinline__ uint64_t hash_at(int array, int64_t position, Numbers... numbers) {
  uint64_t hash = mix_bits(static_cast<uint64_t>(array) << 32 | position);
  ((hash = mix_bits(hash ^ bits_of(numbers))), ...);
  return hash;
}

template <class V>
__global__ void add_fingerprint(RawCsr matrix, PropagationPlan<V> plan, const Fault* fault,
                                unsigned long long* sum) {
  enum Array { kRows = 1, kColumns, kEntries };
  if (fault->kind() != Fault::kNone) return;
  unsigned long long own = 0;
  for_each_index(plan.rows + 1, [&](int64_t i) {
    own += hash_at(kRows, i, index_at(matrix, matrix.crow, i), int64_t{plan.row_start[i]});
  });
  for_each_index(plan.cols, [&](int64_t j) {
    own += hash_at(kColumns, j, int64_t{plan.columns[j].begin}, int64_t{plan.columns[j].length});
  });
  for_each_index(plan.nnz, [&](int64_t k) {
    own += hash_at(kEntries, k, index_at(matrix, matrix.col, k), value_at<V>(matrix, k),
                   int64_t{plan.literal[k]}, plan.weight[k], int64_t{plan.row_of_entry[k]});
  });
  own = block_reduce(own, Sum());
  if (threadIdx.x == 0) atomicAdd(sum, own);
}

}  // namespace

template <class V>
void queue_fingerprint(const Stream& stream, const RawCsr& matrix, const PropagationPlan<V>& plan,
                       const Fault* fault, unsigned long long* sum) {
  const int64_t threads = std::max({plan.rows, plan.cols, plan.nnz});
  launch(stream, resident_grid(add_fingerprint<V>, ceil_div<int64_t>(threads, kBlockSize)),
         add_fingerprint<V>, matrix, plan, fault, sum);
}

template void queue_fingerprint(const Stream&, const RawCsr&, const PropagationPlan<float>&,
                                const Fault*, unsigned long long*);
template void queue_fingerprint(const Stream&, const RawCsr&, const PropagationPlan<double>&,
                                const Fault*, unsigned long long*);

}  // namespace mipgpu::cuda
