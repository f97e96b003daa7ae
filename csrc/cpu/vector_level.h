// Chooses vector code at run time.
//
// Each *.simd.cpp is compiled once per level, with MIPGPU_LEVEL as its namespace. A header declares
// the entry points with MIPGPU_DECLARE_PER_LEVEL, and callers go through MIPGPU_AT_ACTIVE_LEVEL.
#pragma once

#include <string>

namespace mipgpu::cpu {

enum class VectorLevel { kPortable, kAvx2, kAvx512 };

VectorLevel best_vector_level();
VectorLevel active_vector_level();
const char* name_of(VectorLevel level);

// Throws if the name is unknown or this processor lacks the level.
void set_vector_level(const std::string& name);

}  // namespace mipgpu::cpu

#ifdef __x86_64__
#define MIPGPU_DECLARE_PER_LEVEL(...) \
  namespace portable {                \
  __VA_ARGS__                         \
  }                                   \
  namespace avx2 {                    \
  __VA_ARGS__                         \
  }                                   \
  namespace avx512 {                  \
  __VA_ARGS__                         \
  }
#define MIPGPU_AT_ACTIVE_LEVEL(...)                                            \
  (::mipgpu::cpu::active_vector_level() == ::mipgpu::cpu::VectorLevel::kAvx512 \
       ? ::mipgpu::cpu::avx512::__VA_ARGS__                                    \
   : ::mipgpu::cpu::active_vector_level() == ::mipgpu::cpu::VectorLevel::kAvx2 \
       ? ::mipgpu::cpu::avx2::__VA_ARGS__                                      \
       : ::mipgpu::cpu::portable::__VA_ARGS__)
#else
#define MIPGPU_DECLARE_PER_LEVEL(...) \
  namespace portable {                \
  __VA_ARGS__                         \
  }
#define MIPGPU_AT_ACTIVE_LEVEL(...) (::mipgpu::cpu::portable::__VA_ARGS__)
#endif
