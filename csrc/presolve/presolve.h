// Presolve after "Two-row and two-column mixed-integer presolve using hashing-based pairing
// methods" by Gemander, Chen, Weninger and others. Section numbers in this folder are that paper's.
#pragma once

#include "core/sparse.h"
#include "core/stop.h"
#include "presolve/options.h"
#include "presolve/reducer.h"

namespace mipgpu::presolve {

// A minimisation.
struct Problem {
  SparseMatrix matrix;
  std::vector<double> c, lhs, rhs, lb, ub;
  std::vector<uint8_t> integrality;
  double offset = 0;
};

// After kInfeasible or kNumericalError, only the first three fields are set.
struct Result {
  Status status = kOptimal;
  int64_t rounds = 0;
  std::vector<std::pair<std::string, Statistics>> statistics;
  Problem problem;
  std::vector<int32_t> rows, columns;  // their indices in the input; -1 for an added row
  Postsolve postsolve;
};

// In the order in which they run.
std::vector<std::string> method_names();

Result presolve(Problem problem, const Options& options, Stop& stop);

}  // namespace mipgpu::presolve
