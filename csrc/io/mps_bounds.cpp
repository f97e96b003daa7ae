// The section BOUNDS.
#include <array>

#include "io/mps_parser.h"

namespace mipgpu::io {

struct BoundType {
  Text name;
  bool takes_value;
  bool integer;
  std::array<bool, 2> sets;  // the lower and the upper bound
  std::array<double, 2> implied{-kInf, kInf};
};

namespace {

constexpr BoundType kBoundTypes[] = {
    {"UP", true, false, {false, true}},        {"LO", true, false, {true, false}},
    {"FX", true, false, {true, true}},         {"UI", true, true, {false, true}},
    {"LI", true, true, {true, false}},         {"PL", false, false, {false, true}},
    {"MI", false, false, {true, false}},       {"FR", false, false, {true, true}},
    {"BV", false, true, {true, true}, {0, 1}},
};

const BoundType& bound_type(const Records& record) {
  for (const BoundType& type : kBoundTypes) {
    if (is_word(record.fields[0], type.name)) return type;
  }
  throw FileError{"unknown bound type " + quoted(record.fields[0]), record.line};
}

// Where a bound came from.
struct Source {
  int32_t set = Names::kAbsent;
  bool has_value = false;

  bool given() const { return set != Names::kAbsent; }
};

}  // namespace

MpsParser::BoundLine MpsParser::bound_line(Records& record) const {
  const Fields& fields = record.fields;
  if (is_word(fields[0], "SC")) throw unsupported("semi-continuous variables", record.line);
  if (is_word(fields[0], "SI")) throw unsupported("semi-integer variables", record.line);
  if (fields.size() == 1) throw cut_line(record);
  const BoundType& type = bound_type(record);
  cut_comment(record);
  if (fields.size() > 4) require_fields(record, {3, 4}, "a bound type, a column and a value");

  const size_t count = fields.size();
  const bool has_set = count == 4 || (count == 3 && !type.takes_value && columns_.has(fields[2]));
  const size_t at = has_set ? 2 : 1;
  const int32_t column = columns_.find(fields[at]);
  if (type.takes_value && (count == 2 || (count == 3 && column == Names::kAbsent))) {
    throw FileError{"the " + std::string(type.name) + " bound needs a known column and a value",
                    record.line};
  }
  if (column == Names::kAbsent) {
    throw FileError{"column " + quoted(fields[count == 3 ? 2 : at]) + " is not defined in COLUMNS",
                    record.line};
  }
  const double value = at + 1 < count ? number(fields[at + 1], record.line, false) : 0;
  return {type, has_set ? fields[1] : "", column, value};
}

void MpsParser::read_bounds() {
  std::vector<std::array<Source, 2>> sources(columns_.size());
  std::vector<int32_t> with_upper;  // in the file's order
  Names sets;
  for (Records record = records({"BOUNDS"}); record.next();) {
    const BoundLine line = bound_line(record);
    const BoundType& type = line.type;
    const int32_t set = sets.add(line.set);
    std::array<Source, 2>& source = sources[line.column];
    const auto in_other_set = [&](int side) {
      return type.sets[side] && source[side].given() && source[side].set != set;
    };
    if (in_other_set(0) || in_other_set(1)) continue;
    if (type.integer) model_.integrality[line.column] = true;
    if (type.sets[1] && !source[1].given()) with_upper.push_back(line.column);
    for (const int side : {0, 1}) {
      if (!type.sets[side]) continue;
      const double value = type.takes_value ? line.value : type.implied[side];
      double& bound = (side ? model_.ub : model_.lb)[line.column];
      // A value may refine what FR, MI, PL or BV implied, but nothing replaces a value.
      if (source[side].has_value && bound != value) {
        throw FileError{"column " + named(model_.col_names[line.column]) + " has two " +
                            (side ? "upper" : "lower") + " bounds",
                        record.line};
      }
      bound = value;
      source[side] = {set, type.takes_value};
    }
  }
  note_merged_sets("BOUNDS", sets);

  for (int32_t column = 0; column < columns_.size(); ++column) {
    const bool bounded = sources[column][0].given() || sources[column][1].given();
    if (model_.integrality[column] && !bounded) model_.ub[column] = 1;
  }
  for (const int32_t column : with_upper) {
    if (model_.ub[column] >= 0 || sources[column][0].given()) continue;
    model_.notes.push_back("column " + named(model_.col_names[column]) +
                           " has a negative upper bound and keeps the default lower bound 0, "
                           "which is infeasible; add an MI bound if -inf is meant");
    break;
  }
}

}  // namespace mipgpu::io
