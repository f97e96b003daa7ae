// The fields of the lines of an MPS file.
#pragma once

#include <vector>

#include "io/mps_sections.h"

namespace mipgpu::io {

using Fields = std::vector<Text>;

// Steps through the lines that are not blank or comments, in all sections with the given keywords.
class Records {
 public:
  Records(const std::vector<Section>& sections, std::initializer_list<Text> keywords, bool fixed,
          StopMeter& meter);

  bool next();

  // The fields with single blanks between them.
  std::string joined(size_t first = 0) const;

  Fields fields;
  int64_t line = 0;

 private:
  bool is_comment(Text text) const;

  std::vector<Section> waiting_;  // the last comes first
  Section current_{};
  const bool fixed_;
  StopMeter& meter_;
};

}  // namespace mipgpu::io
