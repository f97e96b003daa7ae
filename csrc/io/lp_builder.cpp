#include "io/lp_builder.h"

namespace mipgpu::io {
namespace {

// What is left of a damaged number, or of a typeset sign, once it has been taken for a name.
bool is_false_name(Text name) {
  for (const Text dash : {"\u2212", "\u2013", "\u2014"}) {
    if (starts_with(name, dash)) return true;
  }
  return is_word(name, "NAN") || (name.size() > 1 && name[0] == ',' && is_digit(name[1])) ||
         contains(name, "\u2264") || contains(name, "\u2265");
}

void refuse_empty_sides(const std::string& kind, const std::vector<Text>& names,
                        const std::vector<double>& lower, const std::vector<double>& upper) {
  for (size_t at = 0; at < names.size(); ++at) {
    if (lower[at] != kInf && upper[at] != -kInf) continue;
    std::string reason = kind + " " + std::to_string(at);
    if (!names[at].empty()) reason += " (" + kind + " " + std::string(names[at]) + ")";
    throw FileError{reason + (lower[at] == kInf ? " has lower bound of inf >= inf"
                                                : " has upper bound of -inf <= -inf")};
  }
}

}  // namespace

LpBuilder::LpBuilder() {
  model_.by_rows = true;
  model_.mark_start();
}

int32_t LpBuilder::column(const Token& name) {
  const int32_t count = names_.size(), index = names_.add(name.text);
  if (index < count) return index;
  model_.add_column(name.text, false);
  columns_.emplace_back();
  if (!false_name_ && is_false_name(name.text)) false_name_ = name;
  return index;
}

void LpBuilder::declare(int32_t column, Part part) {
  if (part == Part::kSemi) {
    columns_[column].semi = true;
  } else {
    model_.integrality[column] = true;
    columns_[column].binary |= part == Part::kBinary;
  }
}

void LpBuilder::set_bound(int32_t column, Kind comparison, double value) {
  if (comparison != Kind::kLess) model_.lb[column] = value;
  if (comparison != Kind::kGreater) model_.ub[column] = value;
}

void LpBuilder::add_term(int32_t column, double coefficient) {
  Column& state = columns_[column];
  if (!state.in_terms) terms_.push_back(column);
  state.sum = state.in_terms ? state.sum + coefficient : coefficient;
  state.in_terms = state.used = true;
}

double LpBuilder::take_sum(int32_t column) {
  columns_[column].in_terms = false;
  return columns_[column].sum;
}

void LpBuilder::end_objective(bool maximize, double offset) {
  for (const int32_t column : terms_) model_.c[column] = take_sum(column);
  terms_.clear();
  model_.maximize = maximize;
  model_.offset = offset;
}

void LpBuilder::end_row(Text name, double lhs, double rhs) {
  for (const int32_t column : terms_) {
    const double sum = take_sum(column);
    if (!std::isfinite(sum)) throw FileError{"a matrix coefficient is infinite"};
    model_.add_entry(column, sum);
  }
  terms_.clear();
  model_.mark_start();
  model_.add_row(name, lhs, rhs);
}

Model LpBuilder::finish() && {
  refuse_empty_sides("Col", model_.col_names, model_.lb, model_.ub);
  refuse_empty_sides("Row", model_.row_names, model_.lhs, model_.rhs);
  if (false_name_) {
    throw FileError{quoted(false_name_->text) +
                        " is neither a number nor a name; use a decimal point and the ASCII "
                        "signs -, <= and >=",
                    false_name_->line};
  }
  refuse_semi_variables();
  note_stray_columns();
  clip_binaries();
  model_.make_large_sides_infinite();
  return std::move(model_);
}

void LpBuilder::refuse_semi_variables() const {
  for (size_t column = 0; column < columns_.size(); ++column) {
    if (!columns_[column].semi) continue;
    throw FileError{std::string(model_.integrality[column] ? "semi-integer" : "semi-continuous") +
                    " variables are not supported (variable " + named(model_.col_names[column]) +
                    ")"};
  }
}

// A misspelt name or header below the rows makes a new variable. That is legal, so warn.
void LpBuilder::note_stray_columns() {
  int64_t count = 0;
  Text first;
  for (size_t column = 0; column < columns_.size(); ++column) {
    if (!columns_[column].used && count++ == 0) first = model_.col_names[column];
  }
  if (count == 0) return;
  model_.notes.push_back(std::to_string(count) + " variable(s), such as " + named(first) +
                         ", appear in neither the objective nor a row; check for a misspelt name "
                         "or section");
}

void LpBuilder::clip_binaries() {
  int64_t count = 0;
  Text first;
  for (size_t column = 0; column < columns_.size(); ++column) {
    if (!columns_[column].binary) continue;
    double &lb = model_.lb[column], &ub = model_.ub[column];
    if ((lb < 0 || (ub > 1 && ub != kInf)) && count++ == 0) first = model_.col_names[column];
    lb = std::max(lb, 0.0);
    ub = std::min(ub, 1.0);
  }
  if (count == 0) return;
  model_.notes.push_back("the bounds of " + std::to_string(count) + " binaries, such as " +
                         named(first) + ", were cut to [0, 1]");
}

}  // namespace mipgpu::io
