// The tokens of an LP file.
#pragma once

#include "core/stop.h"
#include "io/text.h"

namespace mipgpu::io {

enum class Kind { kEndOfFile, kHeader, kName, kNumber, kSign, kLess, kGreater, kEqual, kSymbol };

enum class Part {
  kMinimize,
  kMaximize,
  kRows,
  kBounds,
  kBinary,
  kInteger,
  kSemi,
  kSos,
  kEnd,
  kUnsupported
};

struct Token {
  Kind kind = Kind::kEndOfFile;
  Text text;  // of a header, its first word, or all of them if it is unsupported
  int64_t line = 1;
  bool starts_line = true;
  Part part = Part::kEnd;  // of a header

  bool is(Text symbol) const { return kind == Kind::kSymbol && text == symbol; }
  bool compares() const {
    return kind == Kind::kLess || kind == Kind::kGreater || kind == Kind::kEqual;
  }
  bool ends_section() const { return kind == Kind::kHeader || kind == Kind::kEndOfFile; }
};

// To look ahead, advance a copy.
class LpLexer {
 public:
  LpLexer(Text text, StopMeter& meter);

  const Token& token() const { return token_; }
  // Returns the token that it leaves.
  Token advance();
  bool colon_follows() const;

 private:
  void scan();
  void skip_space();
  void find_header();

  Text rest_;
  Token token_;
  StopMeter* meter_;
};

}  // namespace mipgpu::io
