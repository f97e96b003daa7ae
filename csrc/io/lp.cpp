#include "io/lp.h"

#include "io/lp_builder.h"
#include "io/numbers.h"

namespace mipgpu::io {
namespace {

Kind mirrored(Kind comparison) {
  if (comparison == Kind::kEqual) return comparison;
  return comparison == Kind::kLess ? Kind::kGreater : Kind::kLess;
}

bool is_infinity(const Token& token) {
  return token.kind == Kind::kName && is_any(token.text, {"INF", "INFINITY"});
}

std::string shown(const Token& token) {
  if (token.kind == Kind::kEndOfFile) return "end of file";
  Text rest = token.text;
  const std::string start(take_characters(rest, 30));
  return "`" + start + (rest.empty() ? "`" : "...`");
}

bool ends_statement(const Token& token) { return token.starts_line || token.ends_section(); }

double take_signs(LpLexer& lexer) {
  double sign = 1;
  while (lexer.token().kind == Kind::kSign) sign *= lexer.advance().text == "-" ? -1 : 1;
  return sign;
}

// Stops after the signs if no number follows them.
std::optional<double> take_value(LpLexer& lexer) {
  const double sign = take_signs(lexer);
  if (lexer.token().kind != Kind::kNumber && !is_infinity(lexer.token())) return std::nullopt;
  return sign * to_number(lexer.advance().text).value();
}

// Whether the statement has only constants left.
bool constants_follow(LpLexer ahead) {
  do {
    if (!take_value(ahead)) return false;
  } while (ahead.token().kind == Kind::kSign && !ahead.token().starts_line);
  return ends_statement(ahead.token());
}

// Elsewhere in an expression, `inf` is a name.
bool infinite_side_follows(LpLexer ahead) {
  take_signs(ahead);
  if (!is_infinity(ahead.token())) return false;
  ahead.advance();
  return ahead.advance().compares() && !constants_follow(ahead);
}

class LpParser {
 public:
  LpParser(Text text, StopMeter& meter) : lexer_(text, meter) {}

  Model read() && {
    if (token().kind != Kind::kHeader) throw expected("a section keyword");
    while (token().kind == Kind::kHeader && token().part != Part::kEnd) read_section();
    if (token().kind != Kind::kHeader) throw expected("`end`");
    lexer_.advance();
    if (token().kind != Kind::kEndOfFile) throw expected("end of file");
    return std::move(builder_).finish();
  }

 private:
  const Token& token() const { return lexer_.token(); }

  FileError expected(const std::string& what) const {
    return {"expected " + what + ", found " + shown(token()), token().line};
  }

  void read_section() {
    const Token header = lexer_.advance();
    if (header.part == Part::kUnsupported) {
      throw unsupported("sections like " + quoted(header.text), header.line);
    }
    if (header.part == Part::kMinimize || header.part == Part::kMaximize) {
      return read_objective(header);
    }
    while (!token().ends_section()) {
      if (header.part == Part::kSos) {
        throw FileError{"SOS constraints are not supported", header.line};
      } else if (header.part == Part::kRows) {
        read_row();
      } else if (header.part == Part::kBounds) {
        read_bound();
      } else {
        builder_.declare(variable(), header.part);
      }
    }
  }

  void read_objective(const Token& header) {
    if (has_objective_) throw FileError{"the objective is defined more than once", header.line};
    has_objective_ = true;
    label();
    const double offset = token().ends_section() ? 0 : expression(true);
    if (!token().ends_section()) throw expected("`+` or `-`");
    builder_.end_objective(header.part == Part::kMaximize, offset);
  }

  void read_row() {
    const Text name = label();
    const bool has_left = !token().compares(), infinite = infinite_side_follows(lexer_);
    double constant = infinite ? value() : has_left ? expression(false) : 0;
    if (!token().compares()) throw expected(token().ends_section() ? "a comparison" : "`+` or `-`");
    const Kind first = comparison();

    double lhs = -kInf, rhs = kInf;
    const auto set_side = [&](Kind kind, double side) {
      if (std::abs(side) < kInfiniteBound) side -= constant;
      if (kind != Kind::kLess) lhs = side;
      if (kind != Kind::kGreater) rhs = side;
    };
    const int64_t line = token().line;
    if (has_left && !builder_.has_terms() && !constants_follow(lexer_)) {
      // As in 1 <= x + y, or 1 <= x + y <= 2.
      const double side = constant;
      constant = expression(false);
      set_side(mirrored(first), side);
      if (token().compares()) {
        const Kind second = second_comparison(first, "a row");
        set_side(second, right_side());
      }
    } else {
      set_side(first, right_side());
    }
    if (!std::isfinite(constant) || std::isnan(lhs) || std::isnan(rhs)) {
      throw FileError{"a constant in a row is infinite", line};
    }
    if (token().is("->")) throw FileError{"indicator constraints are not supported", token().line};
    end_statement();
    builder_.end_row(name, lhs, rhs);
  }

  void read_bound() {
    if (token().kind == Kind::kName && !is_infinity(token())) {
      const int32_t column = variable();
      if (token().kind == Kind::kName && is_word(token().text, "FREE")) {
        lexer_.advance();
        builder_.set_bound(column, Kind::kGreater, -kInf);
        builder_.set_bound(column, Kind::kLess, kInf);
      } else {
        if (!token().compares()) throw expected("`free` or a comparison");
        const Kind kind = comparison();
        builder_.set_bound(column, kind, value());
      }
    } else {
      if (token().compares() || token().kind == Kind::kSymbol) throw expected("a bound");
      const double bound = value();
      const Kind first = comparison();
      const int32_t column = variable();
      builder_.set_bound(column, mirrored(first), bound);
      if (token().compares()) {
        const Kind kind = second_comparison(first, "a bound on both sides of a variable");
        builder_.set_bound(column, kind, value());
      }
    }
    end_statement();
  }

  // Gives its terms to the builder, and returns the sum of its constants.
  double expression(bool objective) {
    double constant = 0;
    do {
      double factor = take_signs(lexer_);
      if (token().is("[")) {
        quadratic_part(objective);
        continue;
      }
      if (token().kind == Kind::kNumber) {
        factor *= to_number(lexer_.advance().text).value();
        if (token().is("*")) {
          lexer_.advance();
        } else if (token().kind != Kind::kName || (token().starts_line && lexer_.colon_follows())) {
          constant += factor;
          continue;
        }
      } else if (token().kind != Kind::kName) {
        throw expected("a term");
      }
      builder_.add_term(variable(), factor);
      if (token().is("^") || token().is("*")) {
        throw FileError{"quadratic terms must be inside `[` and `]`", token().line};
      }
    } while (token().kind == Kind::kSign);
    return constant;
  }

  // Passes over one that is empty or zero, which leaves the objective linear.
  void quadratic_part(bool objective) {
    if (!objective) throw FileError{"quadratic constraints are not supported", token().line};
    lexer_.advance();
    while (!token().is("]")) {
      take_signs(lexer_);
      if (token().kind != Kind::kNumber && token().kind != Kind::kName) throw expected("a term");
      if (token().kind == Kind::kName || value() != 0) {
        throw FileError{"a quadratic objective is not supported"};
      }
      builder_.add_term(variable(), 0);
      if (token().is("*")) {
        lexer_.advance();
        builder_.add_term(variable(), 0);
      } else {
        two_after("^");
      }
    }
    lexer_.advance();
    two_after("/");
  }

  void two_after(const std::string& symbol) {
    if (!token().is(symbol)) throw expected("`" + symbol + "`");
    lexer_.advance();
    if (token().kind != Kind::kNumber || to_number(token().text) != 2.0) throw expected("`2`");
    lexer_.advance();
  }

  // A sign on the next line begins the next row.
  double right_side() {
    double sum = value();
    while (token().kind == Kind::kSign && !token().starts_line) sum += value();
    return sum;
  }

  Text label() {
    const bool word = token().kind == Kind::kName || token().kind == Kind::kNumber;
    if (!word || !lexer_.colon_follows()) return {};
    const Text name = lexer_.advance().text;
    lexer_.advance();
    return name;
  }

  int32_t variable() {
    if (token().kind != Kind::kName) throw expected("a variable");
    return builder_.column(lexer_.advance());
  }

  double value() {
    if (const std::optional<double> found = take_value(lexer_)) return *found;
    throw expected("a number");
  }

  Kind comparison() {
    if (!token().compares()) throw expected("a comparison");
    return lexer_.advance().kind;
  }

  Kind second_comparison(Kind first, const std::string& where) {
    if (first == Kind::kEqual || token().kind == Kind::kEqual) {
      throw FileError{where + " cannot use `=`", token().line};
    }
    if (token().kind != first) {
      throw FileError{"the comparisons in " + where + " must match", token().line};
    }
    return comparison();
  }

  void end_statement() const {
    if (!ends_statement(token())) throw expected("a new line");
  }

  LpLexer lexer_;
  LpBuilder builder_;
  bool has_objective_ = false;
};

bool has_end(Text text, StopMeter& meter) {
  while (!text.empty()) {
    Text line = take_line(text);
    check_interrupt(meter, line.size() + 1);
    for (line = line.substr(0, line.find('\\')); !line.empty();) {
      const Text word = take_word(line);
      if (is_word(word.substr(0, word.find("/*")), "END")) return true;
    }
  }
  return false;
}

}  // namespace

Model read_lp(Text text, StopMeter& meter) {
  try {
    return LpParser(text, meter).read();
  } catch (const FileError&) {
    if (has_end(text, meter)) throw;
    throw FileError{"no End line: the file is truncated", count_lines(text)};
  }
}

}  // namespace mipgpu::io
