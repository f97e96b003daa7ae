#include "cpu/pdhg/solve.h"

#include "core/pdhg/passes.h"
#include "cpu/memory.h"
#include "cpu/pdhg/iterates.h"

namespace mipgpu::cpu {
namespace {

using namespace pdhg;

// Tiles and single members sum in different orders, so the choice must not depend on the threads.
constexpr int64_t kSmallestTiledBatch = 4;
constexpr int64_t kMostTiledLines = int64_t{1} << 28;  // a tile's offsets have 32 bits

// Five iterates and three kinds of data per row and column, and the unscaled copy for checks.
int64_t worker_bytes(const Plan& plan, bool tiled) {
  const int64_t lines = int64_t{plan.num_rows()} + plan.num_cols() + 1;
  return lines * 8 * (tiled ? 64 : 8) + Scratch::length(plan) * 8;
}

bool suits_tiles(const Plan& plan, const Options& options, int64_t members) {
  return members >= kSmallestTiledBatch && worker_bytes(plan, true) <= options.memory_limit &&
         std::max(plan.num_rows(), plan.num_cols()) < kMostTiledLines;
}

// Keeps its slots full from the queue: a member that ends gives its place to the next.
class Worker {
 public:
  Worker(const Pass& pass, const PdhgKernels& kernels, const Threads& threads, Progress& progress,
         Stop& stop)
      : pass_(pass),
        slots_(kernels.slots()),
        iterates_(kernels.make_iterates(threads)),
        room_(Scratch::length(pass.plan)),
        scratch_(pass.plan, room_.data()),
        progress_(progress),
        stop_(stop) {}

  void run(const std::vector<int64_t>& listed, TaskQueue& queue) {
    while (fill_slots(listed, queue)) {
      const int32_t steps = iterates_->advance(members_, sums_, stop_);
      const bool out_of_time = stop_.requested();
      unsigned restarts = 0;
      for (int slot = 0; slot < slots_; ++slot) {
        Member& member = members_[slot];
        if (!member.is_active()) continue;
        const Next next = check(Solo(), pass_, member, sums_[slot], steps, out_of_time,
                                iterates_->last_step(slot), scratch_);
        progress_.report(member, sums_[slot]);
        if (next != Next::kGoOn) restarts |= 1u << slot;
        if (next != Next::kLeave) continue;
        member = Member();
        progress_.add_done(1);
      }
      if (restarts) iterates_->restart(restarts);
    }
  }

 private:
  // Returns whether any slot is in use.
  bool fill_slots(const std::vector<int64_t>& listed, TaskQueue& queue) {
    bool any = false;
    for (int slot = 0; slot < slots_; ++slot) {
      Member& member = members_[slot];
      for (int64_t task; !member.is_active() && queue.take(task);) {
        member = admit(Solo(), pass_, listed[task], scratch_, stop_.requested());
        if (member.is_active()) {
          iterates_->load(slot, member.index);
        } else {
          progress_.add_done(1);
        }
      }
      any |= member.is_active();
    }
    return any;
  }

  const Pass& pass_;
  const int slots_;
  const std::unique_ptr<PdhgIterates> iterates_;
  Buffer<double> room_;
  const Scratch scratch_;
  Progress& progress_;
  Stop& stop_;
  Member members_[kMostSlots];
  Sums<double> sums_[kMostSlots];
};

void run_pass(const Pass& pass, const std::vector<int64_t>& members, const Threads& threads,
              Progress& progress, Stop& stop) {
  const int64_t count = members.size();
  // How many members reach a later pass must not change the arithmetic of any one of them.
  const bool tiled = suits_tiles(pass.plan, pass.options, pass.batch.size);
  const auto kernels = MIPGPU_AT_ACTIVE_LEVEL(make_pdhg_kernels(pass, tiled));
  const int64_t workers = std::min(ceil_div<int64_t>(count, kernels->slots()),
                                   pass.options.memory_limit / worker_bytes(pass.plan, tiled));
  TaskQueue queue(count);
  const int64_t entries = pass.plan.rows.given.start[pass.plan.num_rows()];
  constexpr int64_t kEntriesPerThread = 1 << 16;
  if (workers <= 1 || (workers < threads.size() && entries / kEntriesPerThread > workers)) {
    return Worker(pass, *kernels, threads, progress, stop).run(members, queue);
  }
  share_tasks(threads, stop, workers, [&](TaskQueue&) {
    const Threads this_thread;
    Worker(pass, *kernels, this_thread, progress, stop).run(members, queue);
  });
}

}  // namespace

void solve_pdhg(const Plan& plan, const Batch& batch, const Options& options,
                const Threads& threads, Stop& stop) {
  run_passes(plan, batch, options, suits_tiles(plan, options, batch.size), stop,
             [&](const Pass& pass, const std::vector<int64_t>& members, Progress& progress) {
               run_pass(pass, members, threads, progress, stop);
               return batch.status;
             });
}

}  // namespace mipgpu::cpu
