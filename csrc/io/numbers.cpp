#include "io/numbers.h"

#include <charconv>

#include "core/base.h"

namespace mipgpu::io {
namespace {

size_t after_digits(Text text, size_t at) {
  while (at < text.size() && is_digit(text[at])) ++at;
  return at;
}

// For a number beyond the range of a double: whether it is too large, rather than too small.
bool overflows(Text number) {
  const Text digits = take(number, number.find_first_of("eE"));
  double exponent = 0;
  for (const char c : number) {
    if (is_digit(c)) exponent = 10 * exponent + (c - '0');
  }
  const auto point = static_cast<double>(after_digits(digits, 0));
  const auto first = static_cast<double>(digits.find_first_not_of("0."));
  return point - first + (contains(number, "-") ? -exponent : exponent) > 0;
}

std::optional<double> to_magnitude(Text token) {
  if (token.empty()) return std::nullopt;
  if (!is_digit(token[0]) && token[0] != '.') {
    return is_any(token, {"INF", "INFINITY"}) ? std::optional(kInf) : std::nullopt;
  }
  double value = 0;
  const auto [end, error] = std::from_chars(token.data(), token.data() + token.size(), value);
  const auto length = static_cast<size_t>(end - token.data());
  if (length < token.size()) {
    if (upper(token[length]) != 'D') return std::nullopt;
    if (token.substr(0, length).find_first_of("eE") != Text::npos) return std::nullopt;
    return to_magnitude(std::string(token).replace(length, 1, "e"));
  }
  if (error == std::errc::result_out_of_range) return overflows(token) ? kInf : 0.0;
  return value;
}

}  // namespace

size_t number_length(Text text) {
  size_t end = after_digits(text, 0);
  if (end < text.size() && text[end] == '.') {
    end = after_digits(text, end + 1);
    if (end == 1) return 0;
  }
  if (end == 0 || end == text.size() || upper(text[end]) != 'E') return end;
  size_t exponent = end + 1;
  if (exponent < text.size() && (text[exponent] == '+' || text[exponent] == '-')) ++exponent;
  const size_t exponent_end = after_digits(text, exponent);
  return exponent_end > exponent ? exponent_end : end;
}

std::optional<double> to_number(Text token) {
  const bool negative = starts_with(token, "-");
  if (negative || starts_with(token, "+")) token.remove_prefix(1);
  const std::optional<double> magnitude = to_magnitude(token);
  return magnitude && negative ? std::optional(-*magnitude) : magnitude;
}

}  // namespace mipgpu::io
