// The interface of a presolve method, and the methods that there are.
#pragma once

#include <memory>

#include "presolve/budget.h"
#include "presolve/options.h"
#include "presolve/reducer.h"

namespace mipgpu::presolve {

// A method reads the model and hands what it finds to the reducer. It may stop at any point.
class Method {
 public:
  struct Context {
    Reducer& reducer;
    const Options& options;
    Budget& budget;
  };

  explicit Method(const Context& context)
      : reducer_(context.reducer),
        model_(context.reducer.model()),
        options_(context.options),
        budget_(context.budget) {}
  virtual ~Method() = default;

  // Called once.
  virtual void run() = 0;

 protected:
  Reducer& reducer_;
  const Model& model_;
  const Options& options_;
  Budget& budget_;
};

struct MethodInfo {
  enum Rounding { kToNearest, kDown };
  enum Keeps { kAllFeasiblePoints, kAnOptimum };

  const char* name;
  Rounding rounding;
  Keeps keeps;
  std::unique_ptr<Method> (*create)(const Method::Context&);
};

template <class Concrete>
std::unique_ptr<Method> create(const Method::Context& context) {
  return std::make_unique<Concrete>(context);
}

extern const MethodInfo kPropagation, kFixedColumns, kSimpleRows, kParallelRows, kEmptyColumns;
extern const MethodInfo kLpBounds, kComplementarySlackness, kConvexCombination;
extern const MethodInfo kRowCancellation, kColumnCancellation;

}  // namespace mipgpu::presolve
