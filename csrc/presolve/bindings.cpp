// The module torch_mipgpu._presolve: NumPy arrays in, NumPy arrays out.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include "ops/interrupt.h"
#include "presolve/presolve.h"

namespace mipgpu::presolve {
namespace {

namespace py = pybind11;
using namespace py::literals;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
std::vector<T> vector_of(const py::dict& arrays, const char* name, int64_t length) {
  const auto array = arrays[name].cast<Array<T>>();
  require(array.ndim() == 1 && array.size() == length, name, " must have shape [", length, "]");
  const auto is_nan = [](T value) { return std::isnan(value); };
  require(std::none_of(array.data(), array.data() + length, is_nan), name, " contains NaN");
  return {array.data(), array.data() + length};
}

template <class T>
py::array array_of(const std::vector<T>& values) {
  return Array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

Problem problem_of(const py::dict& arrays) {
  const auto crow = arrays["crow"].cast<Array<int64_t>>(),
             col = arrays["col"].cast<Array<int64_t>>();
  const auto values = arrays["values"].cast<Array<double>>();
  require(crow.size() > 0 && col.size() == values.size(), "A's components do not fit together");
  const int64_t m = crow.size() - 1, n = arrays["num_cols"].cast<int64_t>();
  return {canonical({m, n, values.size(), crow.data(), col.data(), values.data(), true, true}),
          vector_of<double>(arrays, "c", n),
          vector_of<double>(arrays, "lhs", m),
          vector_of<double>(arrays, "rhs", m),
          vector_of<double>(arrays, "lb", n),
          vector_of<double>(arrays, "ub", n),
          vector_of<uint8_t>(arrays, "integrality", n),
          arrays["offset"].cast<double>()};
}

Options options_of(const py::dict& given) {
  Options options{};
  for (py::handle name : given["methods"]) options.methods.push_back(name.cast<std::string>());
#define MIPGPU_READ(owner, field) owner.field = given[#field].cast<decltype(owner.field)>()
  MIPGPU_READ(options, keep_all_feasible);
  MIPGPU_READ(options, preserve_structure);
  MIPGPU_READ(options, set_packing);
  MIPGPU_READ(options, float32);
  MIPGPU_READ(options, max_rounds);
  MIPGPU_READ(options, feasibility_tol);
  MIPGPU_READ(options.limits, max_work);
  MIPGPU_READ(options.limits, table_pairs_per_line);
  MIPGPU_READ(options.limits, table_failures_per_line);
  MIPGPU_READ(options.limits, max_scale);
  MIPGPU_READ(options.limits, max_row_fill_in);
  MIPGPU_READ(options.limits, max_column_fill_in);
  MIPGPU_READ(options.limits, min_column_gain);
  MIPGPU_READ(options.limits, min_free_column_gain);
  MIPGPU_READ(options.limits, list_pairs_per_row);
  MIPGPU_READ(options.limits, list_entries_per_row);
  MIPGPU_READ(options.limits, max_useless_pairs);
  MIPGPU_READ(options.limits, max_repeated_pairs);
  MIPGPU_READ(options.limits, row_pairs_per_row);
#undef MIPGPU_READ
  return options;
}

py::dict dict_of(const Result& result) {
  py::dict statistics;
  for (const auto& [name, s] : result.statistics) {
    statistics[name.c_str()] = py::make_tuple(s.calls, s.bounds_tightened, s.variables_fixed,
                                              s.sides_changed, s.rows_removed, s.rows_added,
                                              s.columns_removed, s.nonzeros_cancelled, s.seconds);
  }
  const Problem& problem = result.problem;
  const Postsolve& steps = result.postsolve;
  return py::dict("status"_a = static_cast<int>(result.status), "rounds"_a = result.rounds,
                  "stats"_a = statistics, "crow"_a = array_of(problem.matrix.start),
                  "col"_a = array_of(problem.matrix.index),
                  "values"_a = array_of(problem.matrix.value), "c"_a = array_of(problem.c),
                  "lhs"_a = array_of(problem.lhs), "rhs"_a = array_of(problem.rhs),
                  "lb"_a = array_of(problem.lb), "ub"_a = array_of(problem.ub),
                  "integrality"_a = array_of(problem.integrality), "offset"_a = problem.offset,
                  "rows"_a = array_of(result.rows), "columns"_a = array_of(result.columns),
                  "fixed"_a = array_of(steps.values), "pivots"_a = array_of(steps.pivots),
                  "targets"_a = array_of(steps.targets), "scales"_a = array_of(steps.scales));
}

py::dict run(const py::dict& arrays, const py::dict& given, double time_limit) {
  Stop stop(time_limit, ops::python_interrupted);
  Problem problem = problem_of(arrays);
  const Options options = options_of(given);
  Result result;
  {
    const py::gil_scoped_release released;
    result = presolve(std::move(problem), options, stop);
  }
  return dict_of(result);
}

}  // namespace

PYBIND11_MODULE(_presolve, module) {
  module.def("run", run);
  py::list names;
  for (const std::string& name : method_names()) names.append(name);
  module.attr("METHODS") = py::tuple(names);
}

}  // namespace mipgpu::presolve
