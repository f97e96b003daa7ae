// An LP and its answer in the user's units, and the checks that an answer must pass. Host only.
#pragma once

#include "core/lp.h"
#include "core/simplex/model.h"
#include "core/simplex/rules.h"

namespace mipgpu::simplex {

struct Lp {
  explicit Lp(const Model& model)
      : cost(model.cols), lower(model.variables), upper(model.variables) {}

  // Takes the vectors of `given`, which must outlive their use here.
  void load(const Model& model, const LpView& given);

  LpView view;
  bool is_crossed = false;
  std::vector<double> cost;
  std::vector<double> lower, upper;  // the columns' bounds, then the rows' sides
};

struct Answer {
  explicit Answer(const Model& model) : x(model.cols), y(model.rows), reduced_cost(model.cols) {}

  void clear();

  // Computes the other fields from x and y.
  void complete(const Model& model, const Lp& lp);

  std::vector<double> ray_for(Status status) const;

  std::vector<double> x, y, reduced_cost;
  std::vector<double> primal_ray, dual_ray;  // the last that were tried
  double objective = 0;

  // A x, and the sums of the sizes of the terms in A x and in y A.
  std::vector<double> activity, row_size, column_size;
};

struct Check {
  bool primal, dual;
};

// Feasibility and complementary slackness, each within tol (1 + |bound or cost|) and rounding.
Check check_answer(const Model& model, const Lp& lp, const Place* places, double tol,
                   const Answer& answer);

}  // namespace mipgpu::simplex
