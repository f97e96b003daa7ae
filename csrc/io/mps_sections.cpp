#include "io/mps_sections.h"

#include "io/errors.h"
#include "io/numbers.h"

namespace mipgpu::io {
namespace {

enum class Arguments { kNone, kOne, kAny };

struct Header {
  Text keyword;
  Arguments arguments = Arguments::kNone;
  const char* unsupported = nullptr;
};

constexpr Header kHeaders[] = {
    {"ROWS"},
    {"LAZYCONS"},
    {"COLUMNS"},
    {"RHS"},
    {"RANGES"},
    {"BOUNDS"},
    {"ENDATA"},
    {"OBJSENSE", Arguments::kOne},
    {"OBJNAME", Arguments::kOne},
    {"QUADOBJ", Arguments::kNone, "quadratic objectives"},
    {"QMATRIX", Arguments::kNone, "quadratic objectives"},
    {"QSECTION", Arguments::kOne, "quadratic terms"},
    {"QCMATRIX", Arguments::kOne, "quadratic constraints"},
    {"CSECTION", Arguments::kAny, "conic (quadratic) constraints"},
    {"SOS", Arguments::kNone, "SOS constraints"},
    {"SETS", Arguments::kNone, "SOS constraints"},
    {"INDICATORS", Arguments::kNone, "indicator constraints"},
    {"GENCONS", Arguments::kNone, "general constraints"},
    {"PWLOBJ", Arguments::kNone, "piecewise-linear objectives"},
    {"USERCUTS", Arguments::kNone, "user cuts"},
};

const Header* header_named(Text word) {
  if (is_word(word, "OBJSENS")) word = "OBJSENSE";
  for (const Header& header : kHeaders) {
    if (is_word(word, header.keyword)) return &header;
  }
  return nullptr;
}

// In `RHS $row 5` the dollar begins a name.
bool is_blank_or_comment(Text rest) {
  const Text word = take_word(rest);
  return word.empty() || word == "$" || (word[0] == '$' && !to_number(take_word(rest)));
}

// A row or column may be named like a section, so a header is known by its number of words.
// `rest` is the line, and becomes what follows the keyword.
const Header* take_header(Text& rest) {
  if (starts_with(rest, "    ")) return nullptr;
  const bool at_margin = !rest.empty() && !is_space(rest[0]);
  const Header* header = header_named(take_word(rest));
  if (!header) return nullptr;
  if (header->arguments == Arguments::kAny) return at_margin && !rest.empty() ? header : nullptr;
  Text further = rest;
  if (header->arguments == Arguments::kOne && !is_blank_or_comment(rest)) take_word(further);
  return is_blank_or_comment(further) ? header : nullptr;
}

// For a file pasted from a document.
Text without_margin(Text text, std::string& storage, StopMeter& meter) {
  const Text blank = text.substr(0, text.size() - without_leading_space(text).size());
  const Text margin = blank.substr(blank.rfind('\n') + 1);
  if (margin.empty() || margin.find_first_not_of(' ') != Text::npos) return text;
  while (!text.empty()) {
    const Text line = take_line(text);
    check_interrupt(meter, line.size() + 1);
    storage.append(line.substr(starts_with(line, margin) ? margin.size() : 0)).push_back('\n');
  }
  return storage;
}

bool has_content(Text body) {
  Text arguments = take_line(body);
  if (!is_blank_or_comment(arguments) && !take_word(arguments).empty() &&
      !is_blank_or_comment(arguments)) {
    return true;
  }
  while (!body.empty()) {
    const Text line = without_leading_space(take_line(body));
    if (!line.empty() && line[0] != '*' && !starts_with(line, "$ ")) return true;
  }
  return false;
}

size_t position_of(const std::vector<Section>& sections, Text keyword) {
  const auto matches = [&](const Section& section) { return section.keyword == keyword; };
  return std::find_if(sections.begin(), sections.end(), matches) - sections.begin();
}

void check_sections(const std::vector<Section>& sections, int64_t last_line) {
  // Some writers put the quadratic part after ENDATA, so look there as well.
  for (const Section& section : sections) {
    const Header* header = header_named(section.keyword);
    if (header && header->unsupported && has_content(section.body)) {
      throw unsupported(header->unsupported, section.line);
    }
  }
  const size_t end = position_of(sections, "ENDATA");
  if (end == sections.size()) throw FileError{"no ENDATA line: the file is truncated", last_line};
  if (end + 1 < sections.size()) {
    const Section& extra = sections[end + 1];
    throw FileError{"a " + std::string(extra.keyword) + " section follows ENDATA", extra.line};
  }
  for (const std::string required : {"ROWS", "COLUMNS"}) {
    if (position_of(sections, required) == sections.size()) {
      throw FileError{"the " + required + " section is missing or its header is misspelt"};
    }
  }
}

}  // namespace

std::vector<Section> split_sections(Text text, std::string& storage, StopMeter& meter) {
  text = without_margin(text, storage, meter);
  const char* const end = text.data() + text.size();
  std::vector<Section> sections{{"NAME", 1, text}};
  int64_t number = 0;
  while (!text.empty()) {
    const Text line = take_line(text);
    ++number;
    check_interrupt(meter, line.size() + 1);
    Text rest = line;
    if (const Header* header = take_header(rest)) {
      Text& previous = sections.back().body;
      previous = previous.substr(0, line.data() - previous.data());
      sections.push_back({header->keyword, number, Text(rest.data(), end - rest.data())});
    } else if (!line.empty() && !is_space(line[0]) && line[0] != '*' && line[0] != '$') {
      sections.back().indented = false;
    }
  }
  check_sections(sections, number);
  sections.pop_back();
  return sections;
}

}  // namespace mipgpu::io
