// Collects the statements of an LP file into a model, and checks what they add up to.
#pragma once

#include <optional>

#include "io/lp_lexer.h"
#include "io/model.h"
#include "io/names.h"

namespace mipgpu::io {

class LpBuilder {
 public:
  LpBuilder();

  // Columns are numbered as they first appear.
  int32_t column(const Token& name);
  void declare(int32_t column, Part part);
  void set_bound(int32_t column, Kind comparison, double value);

  // Terms gather until they are made the objective or a row.
  void add_term(int32_t column, double coefficient);
  bool has_terms() const { return !terms_.empty(); }
  void end_objective(bool maximize, double offset);
  void end_row(Text name, double lhs, double rhs);

  Model finish() &&;

 private:
  struct Column {
    double sum = 0;
    bool in_terms = false, used = false, binary = false, semi = false;
  };

  double take_sum(int32_t column);
  void refuse_semi_variables() const;
  void note_stray_columns();
  void clip_binaries();

  Model model_;
  Names names_;
  std::vector<Column> columns_;
  std::vector<int32_t> terms_;
  std::optional<Token> false_name_;
};

}  // namespace mipgpu::io
