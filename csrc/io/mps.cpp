#include "io/mps.h"

#include "io/mps_parser.h"
#include "io/numbers.h"

namespace mipgpu::io {
namespace {

bool is_name_line(const Records& record) { return is_word(record.fields[0], "NAME"); }

Text unquoted(Text field) {
  take(field, field.find_first_not_of("'\""));
  return field.substr(0, field.find_last_not_of("'\"") + 1);
}

void cut_at_dollar(Fields& fields, size_t first) {
  while (first < fields.size() && fields[first][0] != '$') ++first;
  if (first < fields.size()) fields.resize(first);
}

// Whether the columns that follow are integer.
bool after_marker(const Records& record, bool integer) {
  const std::string kind = upper(unquoted(record.fields.back()));
  if (kind == (integer ? "INTEND" : "INTORG")) return !integer;
  if (starts_with(kind, "SOS")) throw unsupported("SOS constraints", record.line);
  throw FileError{"unexpected marker " + quoted(kind), record.line};
}

}  // namespace

Model read_mps(Text text, std::string& storage, StopMeter& meter) {
  const std::vector<Section> sections = split_sections(text, storage, meter);
  try {
    return MpsParser(sections, false, meter).read();
  } catch (const FileError& as_free) {
    try {
      return MpsParser(sections, true, meter).read();
    } catch (const FileError& as_fixed) {
      // The layout that got further is the file's own.
      throw as_fixed.line > as_free.line ? as_fixed : as_free;
    }
  }
}

Model MpsParser::read() && {
  read_name();
  read_sense();
  read_rows();
  read_columns();
  read_sides();
  read_bounds();
  model_.make_large_sides_infinite();
  return std::move(model_);
}

Records MpsParser::records(std::initializer_list<Text> keywords) const {
  return {sections_, keywords, fixed_, meter_};
}

std::optional<MpsParser::Statement> MpsParser::single_value(Text keyword) const {
  std::optional<Statement> found;
  for (Records record = records({keyword}); record.next();) {
    if (is_name_line(record)) continue;
    cut_at_dollar(record.fields, 1);
    if (found) {
      throw FileError{"unexpected " + quoted(record.joined()) + " after " + std::string(keyword),
                      record.line};
    }
    found = {record.joined(), record.line};
  }
  return found;
}

void MpsParser::read_name() {
  for (Records record = records({"NAME"}); record.next();) {
    if (!is_name_line(record)) {
      throw FileError{"unknown section " + quoted(record.joined()), record.line};
    }
  }
  // Some writers put OBJSENSE first.
  for (Records record = records({"NAME", "OBJSENSE"}); record.next();) {
    if (!is_name_line(record)) continue;
    model_.name = record.joined(1);
    return;
  }
}

void MpsParser::read_sense() {
  if (const std::optional<Statement> sense = single_value("OBJSENSE")) {
    model_.maximize = is_maximize(sense->text);
    if (!model_.maximize && !is_minimize(sense->text)) {
      throw FileError{"OBJSENSE must be MAX or MIN, not " + quoted(sense->text), sense->line};
    }
    return;
  }
  for (Text rest = sections_[0].body; !rest.empty() && !model_.maximize;) {
    model_.maximize = starts_with(trimmed(take_line(rest)), "*SENSE:Maximize");
  }
  if (model_.maximize) {
    model_.notes.push_back(
        "the model is maximised, as PuLP's comment *SENSE:Maximize says; with no OBJSENSE "
        "section, other solvers ignore the comment and minimise");
  }
}

void MpsParser::read_rows() {
  const std::optional<Statement> chosen = single_value("OBJNAME");
  bool has_objective = false;
  for (Records record = records({"ROWS", "LAZYCONS"}); record.next();) {
    Fields& fields = record.fields;
    cut_at_dollar(fields, 2);
    if (fields.size() == 6 && is_word(fields[0], "N")) {  // priority, weight, tolerances
      throw unsupported("multiple objectives", record.line);
    }
    require_fields(record, {2}, "a row type and a name");
    if (!is_any(fields[0], {"L", "G", "E", "N"})) {
      throw FileError{"unknown row type " + quoted(fields[0]), record.line};
    }
    const char type = upper(fields[0][0]);
    const Text name = fields[1];
    if (const int32_t count = rows_.size(); rows_.add(name) < count) {
      throw FileError{"row " + named(name) + " is defined twice", record.line};
    }
    if (type == 'N') {
      const bool objective = chosen ? name == chosen->text : !has_objective;
      has_objective |= objective;
      row_index_.push_back(objective ? kObjective : kUnused);
    } else {
      row_index_.push_back(static_cast<int32_t>(row_type_.size()));
      row_type_.push_back(type);
      model_.add_row(name, -kInf, kInf);
    }
  }
  if (chosen && !has_objective) {
    throw FileError{"OBJNAME " + named(chosen->text) + " is not an N row", chosen->line};
  }
}

void MpsParser::read_columns() {
  std::vector<int32_t> last_column(rows_.size(), Names::kAbsent);
  Text name;
  int32_t column = 0;
  bool integer = false;
  for (Records record = records({"COLUMNS"}); record.next();) {
    const Fields& fields = record.fields;
    cut_comment(record);
    if (fields.size() > 2) {
      const Text marker = fields[fields.size() - 2];
      if (is_word(unquoted(marker), "MARKER") && !rows_.has(marker)) {
        integer = after_marker(record, integer);
        name = {};
        continue;
      }
    }
    require_fields(record, {3, 5}, "a column, a row and a value");
    if (fields[0] != name) {
      name = fields[0];
      column = columns_.size();
      if (columns_.add(name) < column) {
        throw FileError{"the lines of column " + named(name) + " are not together", record.line};
      }
      model_.add_column(name, integer);
      model_.mark_start();
    }
    for (size_t at = 1; at < fields.size(); at += 2) {
      const int32_t row = rows_.find(fields[at]);
      if (row == Names::kAbsent) {
        throw FileError{"row " + quoted(fields[at]) + " is not defined in ROWS", record.line};
      }
      if (last_column[row] == column) {
        throw FileError{"column " + named(name) + " has two entries in " + named(fields[at]),
                        record.line};
      }
      last_column[row] = column;
      const double value = number(fields[at + 1], record.line, true);
      if (row_index_[row] == kObjective) model_.c[column] = value;
      if (row_index_[row] >= 0) model_.add_entry(row_index_[row], value);
    }
  }
  model_.mark_start();
}

// A name may begin with $ too.
void MpsParser::cut_comment(Records& record) const {
  Fields& fields = record.fields;
  for (size_t at = 2; at < fields.size(); ++at) {
    if (fields[at][0] == '$' && !rows_.has(fields[at]) && !columns_.has(fields[at])) {
      fields.resize(at);
    }
  }
}

void MpsParser::note_merged_sets(Text keyword, const Names& sets) {
  if (sets.size() < 2) return;
  model_.notes.push_back(std::string(keyword) + " holds " + std::to_string(sets.size()) +
                         " named sets, which were merged with the first value winning; some "
                         "solvers use only the first");
}

void MpsParser::require_fields(Records& record, std::initializer_list<size_t> counts,
                               const char* expected) {
  Fields& fields = record.fields;
  if (fields.size() == 1) throw cut_line(record);
  if (std::find(counts.begin(), counts.end(), fields.size()) != counts.end()) return;
  // Where the line is not whole with it, even a known name begins a comment.
  for (const size_t count : counts) {
    if (fields.size() > count && fields[count][0] == '$') return fields.resize(count);
  }
  throw FileError{std::string("expected ") + expected + ", found " + quoted(record.joined()),
                  record.line};
}

FileError MpsParser::cut_line(const Records& record) {
  return {"unknown section or cut line " + quoted(record.fields[0]), record.line};
}

double MpsParser::number(Text token, int64_t line, bool finite) {
  const std::optional<double> value = to_number(token);
  if (!value) throw FileError{quoted(token) + " is not a number", line};
  if (!finite) return with_infinity(*value);
  if (std::isinf(*value))
    throw FileError{"the coefficient " + quoted(token) + " is infinite", line};
  return *value;
}

}  // namespace mipgpu::io
