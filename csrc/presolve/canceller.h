// What nonzero cancellation by rows and by columns have in common: the search of §4.1.
#pragma once

#include <optional>

#include "presolve/method.h"
#include "presolve/pairing/ratio_table.h"

namespace mipgpu::presolve {

class Canceller : public Method {
 public:
  using Method::Method;

 protected:
  struct Candidates {
    std::vector<int32_t> pivots;
    std::vector<uint8_t> is_target;
  };

  // Keeps the pivots that some other line covers but for `max_fill_in` entries, and marks those
  // lines. Most models have few, and then the table stays small.
  Candidates find_candidates(const Lines& lines, const Lines& crossing,
                             const std::vector<int32_t>& pivots, double max_fill_in);

  // Offers each cancellation that the table finds and that is numerically sound to `try_to_apply`.
  void cancel(const Lines& lines, Candidates candidates, double max_fill_in);
  virtual bool try_to_apply(const Cancellation& step) = 0;

  // value - scale * other. Nothing if rounding would dominate it, or the dtype cannot hold it.
  std::optional<double> difference(double value, double scale, double other) const;
  bool fits_dtype(double value) const;

 private:
  struct Match {
    int32_t pivot;
    double scale;
    int32_t votes;
  };

  int64_t find_matches(const Lines& lines, int32_t target, Line hashed, const RatioTable& table);
  bool work_out(const Lines& lines, int32_t target, const Match& match, double max_fill_in);

  std::vector<Match> matches_;
  std::vector<int32_t> latest_match_;  // by pivot
  Cancellation step_{};
};

}  // namespace mipgpu::presolve
