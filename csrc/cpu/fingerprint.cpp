#include "cpu/fingerprint.h"

#include <cstring>

namespace mipgpu::cpu {
namespace {

constexpr int64_t kChunkBytes = 16;
constexpr int64_t kBytesPerThread = 1 << 16;

// Both keys change with the position, so that moving a value changes the sum of the hashes.
uint64_t hash_chunk(const char* chunk, int64_t bytes, uint64_t key) {
  uint64_t words[2] = {};
  std::memcpy(words, chunk, bytes);
  const auto product =
      static_cast<__uint128_t>(words[0] ^ key) * (words[1] ^ (key >> 29 | key << 35));
  return static_cast<uint64_t>(product) ^ static_cast<uint64_t>(product >> 64);
}

uint64_t hash_share(const void* data, int64_t bytes, uint64_t seed, int part, int parts) {
  constexpr uint64_t kStep = 0x9e3779b97f4a7c15;
  const auto* text = static_cast<const char*>(data);
  const int64_t chunks = bytes / kChunkBytes, end = chunks * (part + 1) / parts;
  uint64_t sum = 0;
  for (int64_t k = chunks * part / parts; k < end; ++k) {
    sum += hash_chunk(text + k * kChunkBytes, kChunkBytes, seed + k * kStep);
  }
  if (part + 1 == parts && bytes % kChunkBytes) {
    sum += hash_chunk(text + end * kChunkBytes, bytes % kChunkBytes, seed + end * kStep);
  }
  return sum;
}

template <class HashShare>
uint64_t sum_of_shares(int64_t bytes, const Threads& threads, HashShare hash) {
  const int parts = parts_for(threads, bytes, kBytesPerThread);
  std::atomic<uint64_t> sum{0};
  run_parts(threads, parts, [&](int part) { sum += hash(part, parts); });
  return sum;
}

}  // namespace

uint64_t fingerprint(const RawCsr& matrix, const Threads& threads) {
  const int64_t index = matrix.index64 ? 8 : 4, value = matrix.value64 ? 8 : 4;
  return sum_of_shares(matrix.nnz * (index + value), threads, [&](int part, int parts) {
    return hash_share(matrix.crow, (matrix.rows + 1) * index, 0x243f6a8885a308d3, part, parts) +
           hash_share(matrix.col, matrix.nnz * index, 0x13198a2e03707344, part, parts) +
           hash_share(matrix.values, matrix.nnz * value, 0xa4093822299f31d0, part, parts);
  });
}

uint64_t fingerprint(const void* data, int64_t bytes, const Threads& threads) {
  return sum_of_shares(bytes, threads, [&](int part, int parts) {
    return hash_share(data, bytes, 0x082efa98ec4e6c89, part, parts);
  });
}

}  // namespace mipgpu::cpu
