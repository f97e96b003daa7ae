// The sections RHS and RANGES.
#include "io/mps_parser.h"

namespace mipgpu::io {

// One for each of rows_.
std::vector<MpsParser::RowValue> MpsParser::row_values(Text keyword) {
  std::vector<RowValue> values(rows_.size());
  Names sets;
  for (Records record = records({keyword}); record.next();) {
    const Fields& fields = record.fields;
    cut_comment(record);
    require_fields(record, {2, 3, 4, 5}, "a row and a value");
    const size_t first = fields.size() % 2;  // the set's name may be left out
    const int32_t set = sets.add(first ? fields[0] : "");
    for (size_t at = first; at < fields.size(); at += 2) {
      const int32_t row = rows_.find(fields[at]);
      if (row == Names::kAbsent) {
        throw FileError{
            "row " + quoted(fields[at]) + " is not defined in ROWS, or a value is missing",
            record.line};
      }
      const double value = number(fields[at + 1], record.line, row_index_[row] == kObjective);
      RowValue& old = values[row];
      if (row_index_[row] == kUnused || (old.line && old.set != set)) continue;
      if (old.line && old.value != value) {
        throw FileError{"row " + named(fields[at]) + " has two " + std::string(keyword) + " values",
                        record.line};
      }
      old = {value, record.line, set};
    }
  }
  note_merged_sets(keyword, sets);
  return values;
}

void MpsParser::read_sides() {
  const std::vector<RowValue> sides = row_values("RHS"), ranges = row_values("RANGES");
  for (int32_t row = 0; row < rows_.size(); ++row) {
    const int32_t index = row_index_[row];
    const double side = sides[row].value;
    const RowValue& range = ranges[row];
    if (index == kUnused) continue;
    if (index == kObjective) {
      if (range.line) throw FileError{"the objective cannot have a range", range.line};
      model_.offset -= side;
      continue;
    }
    const char type = row_type_[index];
    if (type != 'L') model_.lhs[index] = side;
    if (type != 'G') model_.rhs[index] = side;
    if (!range.line) continue;
    if (std::isinf(side)) {
      throw FileError{"a row with an infinite side cannot have a range", range.line};
    }
    if (type == 'L' || (type == 'E' && range.value < 0)) {
      model_.lhs[index] = side - std::abs(range.value);
    } else {
      model_.rhs[index] = side + std::abs(range.value);
    }
  }
}

}  // namespace mipgpu::io
