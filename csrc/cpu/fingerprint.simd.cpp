#include "cpu/fingerprint.h"

#include <cstring>

namespace mipgpu::cpu::MIPGPU_LEVEL {
namespace {

constexpr int64_t kWordBytes = sizeof(uint64_t);
constexpr int64_t kBytesPerThread = 1 << 16;

// One to one in the word, so that no change of a single word goes unseen. The key differs with the
// position, so that moving a word changes the sum of the hashes.
inline uint64_t hash_word(uint64_t word, uint64_t key) {
  word ^= key;
  word = (word ^ word >> 32) * 0xbf58476d1ce4e5b9;
  word = (word ^ word >> 29) * 0x94d049bb133111eb;
  return word ^ word >> 32;
}

uint64_t hash_share(const void* data, int64_t bytes, uint64_t seed, int part, int parts) {
  constexpr uint64_t kStep = 0x9e3779b97f4a7c15;
  const auto* text = static_cast<const char*>(data);
  const int64_t words = bytes / kWordBytes, begin = words * part / parts,
                end = words * (part + 1) / parts;
  uint64_t sum = 0, key = seed + begin * kStep;
  for (int64_t k = begin; k < end; ++k, key += kStep) {
    uint64_t word;
    std::memcpy(&word, text + k * kWordBytes, kWordBytes);
    sum += hash_word(word, key);
  }
  if (part + 1 == parts && bytes % kWordBytes) {
    uint64_t rest = 0;
    std::memcpy(&rest, text + end * kWordBytes, bytes % kWordBytes);
    sum += hash_word(rest, key);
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

}  // namespace mipgpu::cpu::MIPGPU_LEVEL
