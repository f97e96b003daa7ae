// CUDA's directed arithmetic: the processor's own, with the mode changed for one operation.
#include <xmmintrin.h>

#include <cmath>

namespace {

template <unsigned Mode, class T, class Operation>
inline auto rounded(T a, T b, T c, Operation operation) {
  static constexpr unsigned kDirected = _MM_MASK_MASK | Mode;
  unsigned saved;
  // The operands and the result pass through the statements, so the operation stays between them.
  asm volatile("stmxcsr %0; ldmxcsr %4" : "=m"(saved), "+x"(a), "+x"(b), "+x"(c) : "m"(kDirected));
  auto result = operation(a, b, c);
  asm volatile("ldmxcsr %1" : "+x"(result) : "m"(saved));
  return result;
}

}  // namespace

#define ROUNDED(mode, a, b, c, expression)                                                     \
  return rounded<mode>(a, b, c, [](auto x, [[maybe_unused]] auto y, [[maybe_unused]] auto z) { \
    return expression;                                                                         \
  })
#define DIRECTED(T, add, mul, div, fused, mode)      \
  T add(T a, T b) { ROUNDED(mode, a, b, b, x + y); } \
  T mul(T a, T b) { ROUNDED(mode, a, b, b, x * y); } \
  T div(T a, T b) { ROUNDED(mode, a, b, b, x / y); } \
  T fused(T a, T b, T c) { ROUNDED(mode, a, b, c, std::fma(x, y, z)); }

DIRECTED(double, __dadd_rd, __dmul_rd, __ddiv_rd, __fma_rd, _MM_ROUND_DOWN)
DIRECTED(double, __dadd_ru, __dmul_ru, __ddiv_ru, __fma_ru, _MM_ROUND_UP)
DIRECTED(float, __fadd_rd, __fmul_rd, __fdiv_rd, __fmaf_rd, _MM_ROUND_DOWN)
DIRECTED(float, __fadd_ru, __fmul_ru, __fdiv_ru, __fmaf_ru, _MM_ROUND_UP)
float __double2float_rd(double a) { ROUNDED(_MM_ROUND_DOWN, a, a, a, static_cast<float>(x)); }
float __double2float_ru(double a) { ROUNDED(_MM_ROUND_UP, a, a, a, static_cast<float>(x)); }
