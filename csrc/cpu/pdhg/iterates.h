// The iterates of the members that one CPU worker holds, and the vector code that advances them.
#pragma once

#include <memory>

#include "core/pdhg/admit.h"
#include "cpu/threads.h"
#include "cpu/vector_level.h"

namespace mipgpu::cpu {

inline constexpr int kMostSlots = 16;

// A member's arithmetic never depends on its slot, on its neighbours or on the threads.
class PdhgIterates {
 public:
  virtual ~PdhgIterates() = default;

  virtual void load(int slot, int64_t member) = 0;

  // Takes the pass's period of steps, or fewer after a stop, and returns how many. Fills the sums
  // of the last one. Both arrays have an element per slot.
  virtual int32_t advance(const pdhg::Member* members, pdhg::Sums<double>* sums, Stop& stop) = 0;

  virtual pdhg::LastStep last_step(int slot) const = 0;
  // Restarts each slot whose bit is set, at the result of its last step.
  virtual void restart(unsigned slots) = 0;
};

// The scaled matrix of one pass in the form that its kernels read. Workers share it.
class PdhgKernels {
 public:
  virtual ~PdhgKernels() = default;

  virtual int slots() const = 0;
  // `threads` share the rows of each product, if it is large enough for that to pay.
  virtual std::unique_ptr<PdhgIterates> make_iterates(const Threads& threads) const = 0;
};

// With `tiled`, the lanes of a vector are members. Otherwise they are neighbouring rows of one.
MIPGPU_DECLARE_PER_LEVEL(std::unique_ptr<PdhgKernels> make_pdhg_kernels(const pdhg::Pass& pass,
                                                                        bool tiled);)

}  // namespace mipgpu::cpu
