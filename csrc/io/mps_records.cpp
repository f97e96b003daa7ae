#include "io/mps_records.h"

#include "io/errors.h"
#include "io/numbers.h"

namespace mipgpu::io {
namespace {

// No line of data has so many, and a message shows fewer.
constexpr size_t kMaxFields = 1024;

struct Cell {
  int gap, width;
};
constexpr Cell kCard[] = {{1, 2}, {1, 8}, {2, 8}, {2, 12}, {3, 8}, {2, 12}};
constexpr int kCardMargin = 11;  // up to column 72, after which punched cards were numbered

bool take_gap(Text& rest, int width) {
  return take_characters(rest, width).find_first_not_of(' ') == Text::npos;
}

// By position, which lets names hold spaces. Fails on a line that is off the grid.
bool split_fixed(Text rest, Fields& fields) {
  fields.clear();
  for (const Cell& cell : kCard) {
    if (!take_gap(rest, cell.gap)) return false;
    const Text field = trimmed(take_characters(rest, cell.width));
    if (!field.empty()) fields.push_back(field);
  }
  return take_gap(rest, kCardMargin);
}

void split_free(Text rest, Fields& fields) {
  fields.clear();
  for (Text word; fields.size() < kMaxFields && !(word = take_word(rest)).empty();) {
    fields.push_back(word);
  }
}

}  // namespace

Records::Records(const std::vector<Section>& sections, std::initializer_list<Text> keywords,
                 bool fixed, StopMeter& meter)
    : fixed_(fixed), meter_(meter) {
  for (auto section = sections.rbegin(); section != sections.rend(); ++section) {
    if (is_any(section->keyword, keywords)) waiting_.push_back(*section);
  }
}

bool Records::next() {
  while (!current_.body.empty() || !waiting_.empty()) {
    if (current_.body.empty()) {
      current_ = waiting_.back();
      waiting_.pop_back();
    }
    const Text text = take_line(current_.body);
    line = current_.line++;
    check_interrupt(meter_, text.size() + 1);
    if (!fixed_ || !split_fixed(text, fields)) split_free(text, fields);
    if (fields.empty() || is_comment(text)) continue;
    for (const Text field : fields) check_length(field, line);
    return true;
  }
  return false;
}

// Names may begin with either mark, so away from the margin it takes more to make a comment.
bool Records::is_comment(Text text) const {
  const char mark = fields[0][0];
  if (mark != '*' && mark != '$') return false;
  const bool at_margin = text[0] == mark;
  if (take_word(text).size() == 1) return true;
  if (mark == '*') return at_margin;
  if (at_margin && current_.indented) return true;
  if (current_.keyword == "OBJNAME") return fields.size() > 1;
  if (!is_any(current_.keyword, {"COLUMNS", "RHS", "RANGES"})) return true;
  for (Text word; !(word = take_word(text)).empty();) {
    if (to_number(word) || contains(word, "MARKER")) return false;
  }
  return true;
}

std::string Records::joined(size_t first) const {
  std::string text;
  for (size_t at = first; at < fields.size(); ++at) {
    text.append(at > first ? " " : "").append(fields[at]);
  }
  return text;
}

}  // namespace mipgpu::io
