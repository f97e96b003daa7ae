// What the device found wrong with the arguments that all members share.
#pragma once

#include "core/views.h"

namespace mipgpu::cuda {

// All zero if nothing is. Of several, it is the first by kind and then by position.
struct Fault {
  // In the order in which they are looked for.
  enum Kind : uint32_t {
    kRowPtr,
    kColPtr,
    kFirstRowStart,
    kFallingRowStart,
    kLastRowStart,
    kEntry,
    kEntryOutsideModel,
    kSumOfRepeats,
    kPlan,
    kIntegrality,
    kNone = UINT32_MAX,
  };

  // The first has the largest code.
  static MIPGPU_INLINE unsigned long long code_of(Kind kind, uint32_t position) {
    return ~(uint64_t{kind} << 32 | position);
  }
  MIPGPU_INLINE Kind kind() const { return static_cast<Kind>(~code >> 32); }
  MIPGPU_INLINE int32_t position() const { return static_cast<int32_t>(~code); }

  volatile unsigned long long code;
  // For the message.
  int64_t row, index;
  double value;
  int32_t model_of_row, model_of_col;
};

void reject_if_found(const Fault& fault, const RawCsr& matrix);

}  // namespace mipgpu::cuda
