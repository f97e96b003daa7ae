#include "io/format.h"

#include "io/errors.h"

namespace mipgpu::io {
namespace {

// The text from its first character that is in no comment of either format.
Text after_comments(Text rest, StopMeter& meter) {
  for (rest = without_leading_space(rest); !rest.empty(); rest = without_leading_space(rest)) {
    if (contains("*\\$", rest.substr(0, 1))) {
      check_interrupt(meter, take_line(rest).size());
    } else if (const size_t end = starts_with(rest, "/*") ? rest.find("*/", 2) : Text::npos;
               end != Text::npos) {
      check_interrupt(meter, take(rest, end + 2).size());
    } else {
      break;
    }
  }
  return rest;
}

Text take_letters(Text& rest) {
  rest = without_leading_space(rest);
  const auto in_word = [](char c) {
    return (upper(c) >= 'A' && upper(c) <= 'Z') || is_digit(c) || c == '_' || (c & 0x80);
  };
  return take(rest, std::find_if_not(rest.begin(), rest.end(), in_word) - rest.begin());
}

bool starts_lp(Text line) {
  const Text first = take_letters(line);
  if (is_word(first, "S")) return take(line, 1) == "." && is_word(take_letters(line), "T");
  if (is_word(first, "SUBJECT")) return is_word(take_letters(line), "TO");
  if (is_word(first, "SUCH")) return is_word(take_letters(line), "THAT");
  return is_maximize(first) || is_minimize(first) || is_word(first, "ST");
}

bool starts_mps(Text line) {
  return is_any(take_word(line), {"NAME", "ROWS", "OBJSENSE", "OBJSENS", "OBJNAME"});
}

}  // namespace

Format format_of(Text text, StopMeter& meter) {
  Text rest = after_comments(text, meter);
  if (rest.empty()) throw FileError{"the file is empty but for comments"};
  const Text before = text.substr(0, text.size() - rest.size());
  const Text line = take_line(rest);
  if (starts_mps(line)) return Format::kMps;
  if (starts_lp(line)) return Format::kLp;
  throw FileError{
      "not an MPS or LP file: expected NAME, ROWS, Minimize or Maximize, found " + quoted(line),
      count_lines(before) + 1};
}

}  // namespace mipgpu::io
