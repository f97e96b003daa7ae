// Reads the sections of an MPS file in one of the two layouts.
#pragma once

#include <optional>

#include "io/model.h"
#include "io/mps_records.h"
#include "io/names.h"

namespace mipgpu::io {

class MpsParser {
 public:
  MpsParser(const std::vector<Section>& sections, bool fixed, StopMeter& meter)
      : sections_(sections), fixed_(fixed), meter_(meter) {}

  Model read() &&;

 private:
  // What an N row has in place of an index in the model.
  static constexpr int32_t kObjective = -1, kUnused = -2;

  struct Statement {
    std::string text;
    int64_t line;
  };
  struct RowValue {
    double value = 0;
    int64_t line = 0;  // 0 if the file gives none
    int32_t set = 0;
  };
  struct BoundLine {
    const struct BoundType& type;
    Text set;
    int32_t column;
    double value;
  };

  // mps.cpp
  Records records(std::initializer_list<Text> keywords) const;
  std::optional<Statement> single_value(Text keyword) const;
  void read_name();
  void read_sense();
  void read_rows();
  void read_columns();
  void cut_comment(Records& record) const;
  void note_merged_sets(Text keyword, const Names& sets);
  static void require_fields(Records& record, std::initializer_list<size_t> counts,
                             const char* expected);
  static FileError cut_line(const Records& record);
  static double number(Text token, int64_t line, bool finite);

  // mps_sides.cpp
  std::vector<RowValue> row_values(Text keyword);
  void read_sides();

  // mps_bounds.cpp
  BoundLine bound_line(Records& record) const;
  void read_bounds();

  const std::vector<Section>& sections_;
  const bool fixed_;
  StopMeter& meter_;
  Model model_;
  Names rows_, columns_;
  std::vector<int32_t> row_index_;  // for each of rows_
  std::vector<char> row_type_;      // for each row of the model
};

}  // namespace mipgpu::io
