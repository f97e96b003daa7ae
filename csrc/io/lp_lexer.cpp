#include "io/lp_lexer.h"

#include "io/errors.h"
#include "io/numbers.h"

namespace mipgpu::io {
namespace {

struct Keyword {
  Text first, second;
  Part part;
};

// Those of two words come first, since GENERAL alone is one too.
constexpr Keyword kKeywords[] = {
    {"SUBJECT", "TO", Part::kRows},
    {"SUCH", "THAT", Part::kRows},
    {"LAZY", "CONSTRAINTS", Part::kRows},
    {"GENERAL", "CONSTRAINTS", Part::kUnsupported},
    {"GENERAL", "CONSTRAINT", Part::kUnsupported},
    {"GEN", "CONS", Part::kUnsupported},
    {"USER", "CUTS", Part::kUnsupported},
    {"SEMI", "-CONTINUOUS", Part::kSemi},
    {"GENCONS", "", Part::kUnsupported},
    {"PWLOBJ", "", Part::kUnsupported},
    {"ST", "", Part::kRows},
    {"ST.", "", Part::kRows},
    {"S.T.", "", Part::kRows},
    {"BOUND", "", Part::kBounds},
    {"BOUNDS", "", Part::kBounds},
    {"BIN", "", Part::kBinary},
    {"BINARY", "", Part::kBinary},
    {"BINARIES", "", Part::kBinary},
    {"GEN", "", Part::kInteger},
    {"GENERAL", "", Part::kInteger},
    {"GENERALS", "", Part::kInteger},
    {"INTEGER", "", Part::kInteger},
    {"INTEGERS", "", Part::kInteger},
    {"SEMI", "", Part::kSemi},
    {"SEMIS", "", Part::kSemi},
    {"SOS", "", Part::kSos},
    {"END", "", Part::kEnd},
};

bool is_control(char c) {
  const auto code = static_cast<unsigned char>(c);
  return code < '\t' || (code > '\r' && code < ' ') || code == 0x7f;
}

FileError control_character(char c, int64_t line) {
  constexpr Text kDigits = "0123456789ABCDEF";
  return {std::string("unexpected control character 0x") + kDigits[c / 16] + kDigits[c % 16], line};
}

bool ends_name(Text text, size_t at) {
  switch (text[at]) {
    case '+':
    case '-':
    case '*':
    case '^':
    case ':':
    case '<':
    case '>':
    case '=':
    case '[':
    case ']':
    case '\\':
      return true;
    case '/':
      return text.substr(at, 2) == "/*";
    default:
      return is_space(text[at]) || is_control(text[at]);
  }
}

// Gurobi and others write names like x[1,2], where the bracket opens no quadratic term.
size_t subscript_length(Text text) {
  size_t at = 1;
  while (at < text.size() && !is_space(text[at]) && !contains("[]^*\\", text.substr(at, 1))) ++at;
  return text.substr(at, 1) == "]" ? at + 1 : 0;
}

size_t name_length(Text text) {
  size_t at = 0;
  while (true) {
    while (at < text.size() && !ends_name(text, at)) ++at;
    if (at == 0 || text.substr(at, 1) != "[") return at;
    const size_t subscript = subscript_length(text.substr(at));
    if (subscript == 0) return at;
    at += subscript;
  }
}

std::pair<Kind, size_t> classify(Text text) {
  if (text.empty()) return {Kind::kEndOfFile, 0};
  const char next = text.size() > 1 ? text[1] : ' ';
  switch (text[0]) {
    case '-':
      if (next == '>') return {Kind::kSymbol, 2};
      return {Kind::kSign, 1};
    case '+':
      return {Kind::kSign, 1};
    case '<':
      return {Kind::kLess, next == '=' ? 2 : 1};
    case '>':
      return {Kind::kGreater, next == '=' ? 2 : 1};
    case '=':
      if (next == '<') return {Kind::kLess, 2};
      if (next == '>') return {Kind::kGreater, 2};
      return {Kind::kEqual, next == '=' ? 2 : 1};
    case '/':
      return {Kind::kSymbol, 1};
  }
  if (const size_t length = number_length(text)) return {Kind::kNumber, length};
  if (const size_t length = name_length(text)) return {Kind::kName, length};
  return {Kind::kSymbol, 1};
}

}  // namespace

LpLexer::LpLexer(Text text, StopMeter& meter) : rest_(text), meter_(&meter) { scan(); }

Token LpLexer::advance() {
  const Token left = token_;
  token_.starts_line = false;
  scan();
  return left;
}

bool LpLexer::colon_follows() const {
  LpLexer ahead = *this;
  ahead.skip_space();
  return starts_with(ahead.rest_, ":");
}

void LpLexer::scan() {
  skip_space();
  const auto [kind, length] = classify(rest_);
  token_.kind = kind;
  token_.text = take(rest_, length);
  check_length(token_.text, token_.line);
  check_interrupt(*meter_, length);
  if (kind == Kind::kName && token_.starts_line && !colon_follows()) find_header();
}

void LpLexer::skip_space() {
  while (!rest_.empty()) {
    size_t length = 1;
    if (rest_[0] == '\\') {
      length = rest_.find('\n');
    } else if (rest_[0] == '/' && starts_with(rest_, "/*")) {
      const size_t end = rest_.find("*/", 2);
      if (end == Text::npos) throw FileError{"a `/*` comment is never closed", token_.line};
      length = end + 2;
    } else if (is_control(rest_[0])) {
      throw control_character(rest_[0], token_.line);
    } else if (!is_space(rest_[0])) {
      return;
    }
    const Text skipped = take(rest_, length);
    const int64_t lines = length == 1 ? skipped[0] == '\n' : count_lines(skipped);
    token_.line += lines;
    token_.starts_line |= lines > 0;
    check_interrupt(*meter_, skipped.size());
  }
}

void LpLexer::find_header() {
  const Text word = token_.text;
  if (is_minimize(word) || is_maximize(word)) {
    token_.kind = Kind::kHeader;
    token_.part = is_maximize(word) ? Part::kMaximize : Part::kMinimize;
    return;
  }
  for (const Keyword& keyword : kKeywords) {
    if (!is_word(word, keyword.first)) continue;
    Text rest = rest_;
    if (!keyword.second.empty()) {
      take(rest, rest.find_first_not_of(" \t"));
      if (!is_word(take(rest, keyword.second.size()), keyword.second)) continue;
      if (!rest.empty() && !ends_name(rest, 0)) continue;
    }
    if (keyword.part == Part::kUnsupported) {
      const size_t next = rest.find_first_not_of(" \t");
      if (next != Text::npos && contains("+-:<>=", rest.substr(next, 1))) continue;  // a variable
      token_.text = Text(word.data(), rest.data() - word.data());
    }
    rest_ = rest;
    token_.kind = Kind::kHeader;
    token_.part = keyword.part;
    return;
  }
}

}  // namespace mipgpu::io
