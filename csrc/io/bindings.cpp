// The module torch_mipgpu._reader: UTF-8 text in, NumPy arrays out.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include "io/errors.h"
#include "io/format.h"
#include "io/lp.h"
#include "io/mps.h"
#include "io/mps_records.h"

namespace mipgpu::io {
namespace {

namespace py = pybind11;
using namespace py::literals;

// Leaves the handler's exception set.
bool signal_raised() {
  const py::gil_scoped_acquire held;
  return PyErr_CheckSignals() != 0;
}

// A FileError becomes ValueError(reason, line).
template <class Work>
auto without_gil(Work work) {
  try {
    const py::gil_scoped_release released;
    Stop stop(kInf, signal_raised);
    StopMeter meter(stop);
    return work(meter);
  } catch (const FileError& error) {
    PyErr_SetObject(PyExc_ValueError, py::make_tuple(error.reason, error.line).ptr());
  } catch (const Interrupted&) {
  }
  throw py::error_already_set();
}

template <class T>
py::array array_of(std::vector<T>& values) {
  const py::array_t<T> array(static_cast<py::ssize_t>(values.size()), values.data());
  values = std::vector<T>();  // a large model is not held twice
  return array;
}

template <class T>
py::list list_of(const std::vector<T>& texts) {
  py::list list;
  for (const T& text : texts) list.append(py::str(text.data(), text.size()));
  return list;
}

// An empty `format` leaves it to the content.
py::dict parse(const py::bytes& data, const std::string& format) {
  const Text text = data;
  std::string storage;
  Model model = without_gil([&](StopMeter& meter) {
    const bool mps = format.empty() ? format_of(text, meter) == Format::kMps : format == "mps";
    return mps ? read_mps(text, storage, meter) : read_lp(text, meter);
  });
  return py::dict("by_rows"_a = model.by_rows, "start"_a = array_of(model.start),
                  "index"_a = array_of(model.index), "value"_a = array_of(model.value),
                  "c"_a = array_of(model.c), "lhs"_a = array_of(model.lhs),
                  "rhs"_a = array_of(model.rhs), "lb"_a = array_of(model.lb),
                  "ub"_a = array_of(model.ub), "integrality"_a = array_of(model.integrality),
                  "offset"_a = model.offset, "maximize"_a = model.maximize, "name"_a = model.name,
                  "row_names"_a = list_of(model.row_names),
                  "col_names"_a = list_of(model.col_names), "dropped"_a = model.dropped,
                  "notes"_a = list_of(model.notes));
}

py::list sections(const py::bytes& data) {
  const Text text = data;
  std::string storage;
  py::list list;
  for (const Section& section :
       without_gil([&](StopMeter& meter) { return split_sections(text, storage, meter); })) {
    list.append(py::make_tuple(section.keyword, section.line, section.body, section.indented));
  }
  return list;
}

py::list records(Text keyword, int64_t line, Text body, bool indented, bool fixed) {
  const auto found = without_gil([&](StopMeter& meter) {
    std::vector<std::pair<int64_t, Fields>> all;
    for (Records record({{keyword, line, body, indented}}, {keyword}, fixed, meter);
         record.next();) {
      all.emplace_back(record.line, record.fields);
    }
    return all;
  });
  py::list list;
  for (const auto& [number, fields] : found) list.append(py::make_tuple(number, list_of(fields)));
  return list;
}

}  // namespace

PYBIND11_MODULE(_reader, module) {
  module.def("parse", parse);
  module.def("sections", sections);
  module.def("records", records);
  module.attr("MAX_TOKEN_BYTES") = kMaxTokenBytes;
}

}  // namespace mipgpu::io
