// The magnitude of a coefficient.
#pragma once

#include "core/arithmetic.h"

namespace mipgpu::cuda {

// Repeated entries are summed in float64, and rounding the sum to float32 would change the model.
// So a float32 weight may stand for a number between two neighbours, and each use takes the one
// that is safe. It is then stored as the lesser, negated.
template <class V>
struct Weight {
  static constexpr bool kMayBeInexact = std::is_same_v<V, float>;

  V stored;

  static __device__ V stored_for(double magnitude) {
    if constexpr (kMayBeInexact) {
      const float below = __double2float_rd(magnitude);
      return below == magnitude ? below : -below;
    } else {
      return magnitude;
    }
  }

  __device__ V least() const { return kMayBeInexact ? abs_of(stored) : stored; }

  // May be infinite.
  __device__ V most() const {
    if constexpr (kMayBeInexact) {
      if (stored < 0) return __int_as_float(__float_as_int(-stored) + 1);
    }
    return stored;
  }

  // The one that makes the product with a finite bound, or the quotient, least.
  __device__ V as_factor_of(V bound) const {
    return bound < 0 && bound > splat<V>(-kInf) ? most() : least();
  }
  __device__ V as_divisor(bool of_positive) const { return of_positive ? most() : least(); }
};

}  // namespace mipgpu::cuda
