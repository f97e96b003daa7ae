// Characters, words and lines of UTF-8 text, whatever the locale.
#pragma once

#include <algorithm>
#include <initializer_list>
#include <string>
#include <string_view>

namespace mipgpu::io {

using Text = std::string_view;

inline bool is_space(char c) {
  const auto code = static_cast<unsigned char>(c);
  return code <= ' ' && (code >= 0x1c || (code >= '\t' && code <= '\r'));
}
inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline char upper(char c) { return c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c; }

inline std::string upper(Text text) {
  std::string result(text);
  for (char& c : result) c = upper(c);
  return result;
}

inline bool starts_with(Text text, Text start) { return text.substr(0, start.size()) == start; }
inline bool contains(Text text, Text part) { return text.find(part) != Text::npos; }

// In any case. Keywords are given in capitals.
inline bool is_word(Text text, Text keyword) {
  return std::equal(text.begin(), text.end(), keyword.begin(), keyword.end(),
                    [](char a, char b) { return upper(a) == b; });
}

inline bool is_any(Text text, std::initializer_list<Text> keywords) {
  for (const Text keyword : keywords) {
    if (is_word(text, keyword)) return true;
  }
  return false;
}

inline bool is_maximize(Text word) {
  return is_any(word, {"MAX", "MAXIMIZE", "MAXIMISE", "MAXIMUM"});
}
inline bool is_minimize(Text word) {
  return is_any(word, {"MIN", "MINIMIZE", "MINIMISE", "MINIMUM"});
}

inline Text without_leading_space(Text text) {
  size_t start = 0;
  while (start < text.size() && is_space(text[start])) ++start;
  return text.substr(start);
}

inline Text trimmed(Text text) {
  while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
  return without_leading_space(text);
}

// These remove what they return from `rest`.
inline Text take(Text& rest, size_t length) {
  const Text taken = rest.substr(0, length);
  rest.remove_prefix(taken.size());
  return taken;
}

inline Text take_characters(Text& rest, int count) {
  size_t length = 0;
  for (; count > 0 && length < rest.size(); --count) {
    ++length;
    while (length < rest.size() && (rest[length] & 0xc0) == 0x80) ++length;
  }
  return take(rest, length);
}

inline Text take_line(Text& rest) {
  const Text line = take(rest, rest.find('\n'));
  take(rest, 1);
  return line;
}

inline Text take_word(Text& rest) {
  rest = without_leading_space(rest);
  size_t length = 0;
  while (length < rest.size() && !is_space(rest[length])) ++length;
  return take(rest, length);
}

inline int64_t count_lines(Text text) { return std::count(text.begin(), text.end(), '\n'); }

}  // namespace mipgpu::io
