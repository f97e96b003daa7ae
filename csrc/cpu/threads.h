// Threads for the CPU kernels. The ops layer supplies torch's pool.
#pragma once

#include <algorithm>
#include <atomic>
#include <functional>
#include <vector>

#include "core/stop.h"

namespace mipgpu::cpu {

// The base class runs everything on the calling thread.
class Threads {
 public:
  virtual ~Threads() = default;
  virtual int size() const { return 1; }

  // Calls work(0) ... work(count - 1), possibly one after another, and rethrows an exception.
  virtual void run(int count, const std::function<void(int)>& work) const {
    for (int part = 0; part < count; ++part) work(part);
  }
};

// How many threads to use on `cost` units of work, if one is worth waking for `least` of them.
inline int parts_for(const Threads& threads, int64_t cost, int64_t least) {
  return cost < 2 * least ? 1 : static_cast<int>(std::min<int64_t>(cost / least, threads.size()));
}

template <class Work>
void run_parts(const Threads& threads, int parts, const Work& work) {
  parts == 1 ? work(0) : threads.run(parts, std::cref(work));
}

// Calls work(chunk) once for each chunk. A thread starts with a run of its own, which its cache may
// know from the last call, and then takes what the others have not reached.
template <class Work>
void share_chunks(const Threads& threads, int parts, int chunks, const Work& work) {
  if (chunks == 1) return work(0);
  std::vector<std::atomic<bool>> taken(chunks);
  run_parts(threads, parts, [&](int part) {
    const auto try_to_take = [&](int chunk) {
      if (!taken[chunk].load(std::memory_order_relaxed) && !taken[chunk].exchange(true))
        work(chunk);
    };
    for (int chunk = chunks * part / parts; chunk < chunks * (part + 1) / parts; ++chunk)
      try_to_take(chunk);
    for (int chunk = chunks; chunk-- > 0;) try_to_take(chunk);
  });
}

// Hands out the numbers 0 ... count - 1, each to one caller.
class TaskQueue {
 public:
  explicit TaskQueue(int64_t count) : count_(count) {}

  bool take(int64_t& task) { return (task = next_.fetch_add(1)) < count_; }
  void close() { next_ = count_; }

 private:
  const int64_t count_;
  std::atomic<int64_t> next_{0};
};

// Calls worker(queue) on each thread that can be kept busy. A worker sets up its own workspace and
// takes tasks until none is left.
template <class Worker>
void share_tasks(const Threads& threads, Stop& stop, int64_t count, const Worker& worker) {
  TaskQueue queue(count);
  const int workers = static_cast<int>(std::min<int64_t>(threads.size(), count));
  if (workers == 1) worker(queue);
  if (workers <= 1) return;

  std::atomic<int> busy{0};
  const auto caller = std::this_thread::get_id();
  threads.run(workers, [&](int) {
    ++busy;
    try {
      worker(queue);
    } catch (...) {
      queue.close();
      --busy;
      throw;
    }
    --busy;
    // Only the caller can notice an interrupt, so it keeps watch until the others are done.
    if (std::this_thread::get_id() != caller) return;
    const double spin_until = stop.seconds() + 2e-3;
    while (busy > 0 && !stop.requested()) {
      if (stop.seconds() < spin_until) {
        std::this_thread::yield();
      } else {
        std::this_thread::sleep_for(std::chrono::microseconds(100));
      }
    }
  });
}

}  // namespace mipgpu::cpu
