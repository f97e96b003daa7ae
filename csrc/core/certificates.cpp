#include "core/certificates.h"

namespace mipgpu {

double safe_dual_bound(const LpView& lp, double* y) { return safe_dual_bound(Solo(), lp, y); }

bool check_infeasibility_ray(const LpView& lp, double* y) {
  return check_infeasibility_ray(Solo(), lp, y);
}

bool check_unboundedness_ray(const LpView& lp, double* d) {
  return check_unboundedness_ray(Solo(), lp, d);
}

}  // namespace mipgpu
