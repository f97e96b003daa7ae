// Bound tightening on the convex combinations of two rows, with set-packing rows (§3.4).
#include <optional>

#include "presolve/breakpoint_search.h"
#include "presolve/method.h"
#include "presolve/pairing/sign_lists.h"

namespace mipgpu::presolve {
namespace {

class ConvexCombination : public Method {
 public:
  using Method::Method;

  void run() override {
    const System system = model_.system();
    std::optional<SetPacking> packing;
    if (options_.set_packing && !packing.emplace(system).has_rows()) packing.reset();
    BreakpointSearch search(system, packing ? &*packing : nullptr, reducer_.sink(), budget_);
    const auto visit = [&](int32_t r, int32_t s) {
      return !reducer_.infeasible() && search.tighten(r, s);
    };
    const SignLists lists(system, options_.limits, budget_);
    lists.for_each_row_pair(SignLists::Signs::kOpposite, visit);
    // Within a set, rows of equal signs compete too, as in Example 3.10.
    if (packing) lists.for_each_row_pair(SignLists::Signs::kEqual, visit);
  }
};

}  // namespace

const MethodInfo kConvexCombination{"convex_combination", MethodInfo::kDown,
                                    MethodInfo::kAllFeasiblePoints, create<ConvexCombination>};

}  // namespace mipgpu::presolve
