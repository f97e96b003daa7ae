#include "core/certificates.h"

#include "cpu/rounding.h"

namespace mipgpu {
namespace {

void zero_unusable_multipliers(const LpView& lp, double* y) {
  for (int32_t i = 0; i < lp.rows.rows; ++i)
    y[i] = usable_multiplier(y[i], lp.left(i), lp.right(i));
}

}  // namespace

double safe_dual_bound(const LpView& lp, double* y) {
  zero_unusable_multipliers(lp, y);
  double bound;
  cpu::round_down([&] { bound = dual_bound(Solo(), lp, y); });
  return bound;
}

bool check_infeasibility_ray(const LpView& lp, double* y) {
  zero_unusable_multipliers(lp, y);
  return passes_when_cleaned(Solo(), y, lp.rows.rows, [&] {
    bool proven;
    cpu::round_down([&] { proven = proves_infeasible(Solo(), lp, y); });
    return proven;
  });
}

bool check_unboundedness_ray(const LpView& lp, double* d) {
  for (int32_t j = 0; j < lp.rows.cols; ++j)
    d[j] = usable_direction(d[j], lp.lower(j), lp.upper(j));
  return passes_when_cleaned(Solo(), d, lp.rows.cols,
                             [&] { return proves_unbounded(Solo(), lp, d); });
}

}  // namespace mipgpu
