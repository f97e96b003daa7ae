#include "cpu/vector_level.h"

#include <atomic>

#include "core/base.h"

namespace mipgpu::cpu {
namespace {

std::atomic<VectorLevel>& active() {
  static std::atomic<VectorLevel> level{best_vector_level()};
  return level;
}

}  // namespace

VectorLevel best_vector_level() {
#ifdef __x86_64__
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) {
    return VectorLevel::kPortable;
  }
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
  return avx512 ? VectorLevel::kAvx512 : VectorLevel::kAvx2;
#else
  return VectorLevel::kPortable;
#endif
}

VectorLevel active_vector_level() { return active().load(std::memory_order_relaxed); }

const char* name_of(VectorLevel level) {
  constexpr const char* kNames[] = {"portable", "avx2", "avx512"};
  return kNames[static_cast<int>(level)];
}

void set_vector_level(const std::string& name) {
  for (const auto level : {VectorLevel::kPortable, VectorLevel::kAvx2, VectorLevel::kAvx512}) {
    if (name != name_of(level)) continue;
    require(level <= best_vector_level(), "this processor lacks the vector level ", name);
    active() = level;
    return;
  }
  reject("the vector level must be portable, avx2 or avx512, not '", name, "'");
}

}  // namespace mipgpu::cpu
