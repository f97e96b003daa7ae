// Runs host code with every floating-point operation rounded towards -inf.
#pragma once

#include <cfenv>

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace mipgpu {

class RoundingScope {
 public:
#ifdef __x86_64__
  // This also turns off the flushing of subnormal numbers, which rounds towards zero.
  RoundingScope() : saved_(_mm_getcsr()) { _mm_setcsr(_MM_MASK_MASK | _MM_ROUND_DOWN); }
  ~RoundingScope() { _mm_setcsr(saved_); }
#else
  RoundingScope() : saved_(std::fegetround()) { std::fesetround(FE_DOWNWARD); }
  ~RoundingScope() { std::fesetround(saved_); }
#endif
  RoundingScope(const RoundingScope&) = delete;
  RoundingScope& operator=(const RoundingScope&) = delete;

 private:
  int saved_;
};

// A call that is not inlined keeps the compiler from moving arithmetic across the change of mode.
template <class Work>
__attribute__((noinline)) void call_out_of_line(Work& work) {
  asm volatile("" ::: "memory");
  work();
  asm volatile("" ::: "memory");
}

template <class Work>
void round_down(Work&& work) {
  const RoundingScope scope;
  call_out_of_line(work);
}

}  // namespace mipgpu
