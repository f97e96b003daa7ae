// What a reader throws, and how its messages quote the file.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "core/stop.h"

namespace mipgpu::io {

struct FileError {
  std::string reason;
  int64_t line = 0;  // 0 if there is none
};

struct Interrupted {};

inline void check_interrupt(StopMeter& meter, size_t bytes) {
  if (meter.requested_after(static_cast<int64_t>(bytes))) throw Interrupted{};
}

// Python knows which characters print, so it does the quoting. A piece of the file goes to it
// between NUL bytes, which no text holds, after a letter that says how to show it.
inline std::string piece(char style, std::string_view text) {
  return std::string{'\0', style}.append(text) + '\0';
}
inline std::string named(std::string_view name) { return piece('n', name); }
inline std::string quoted(std::string_view text) { return piece('q', text); }  // cut to fit

inline FileError unsupported(const std::string& feature, int64_t line) {
  return {feature + " are not supported, only linear mixed-integer models", line};
}

inline constexpr size_t kMaxTokenBytes = 4096;

inline void check_length(std::string_view token, int64_t line) {
  if (token.size() <= kMaxTokenBytes) return;
  throw FileError{quoted(token) + " is too long: a name or number may have " +
                      std::to_string(kMaxTokenBytes) + " bytes",
                  line};
}

}  // namespace mipgpu::io
