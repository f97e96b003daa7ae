// Events. A host that polls one takes turns with the device, so it can reach a running kernel.
#include <utility>

#include "state.h"

struct CUevent_st {
  cudaStream_t stream = nullptr;
  std::shared_ptr<bool> reached = std::make_shared<bool>(true);
};

namespace emulator {
namespace {

constexpr int64_t kTurnNanoseconds = 5'000'000;
constexpr uint64_t kDeviceStackBytes = 8 << 20;

char* const device_stack = static_cast<char*>(reserve(kDeviceStackBytes));
cudaStream_t polled_stream;
void* paused;   // the device's stack pointer, or null if it has no work in progress
void* polling;  // the host's, or null if it is the host's turn
int64_t turn_end;

void drain_polled_stream() {
  drain(polled_stream);
  void* unused;
  emulator_switch(&unused, polling);
}

void give_device_a_turn(int64_t end) {
  turn_end = end;
  void* resume = std::exchange(paused, nullptr);
  if (!resume) resume = fresh_context(device_stack + kDeviceStackBytes, drain_polled_stream);
  emulator_switch(&polling, resume);
  polling = nullptr;
}

}  // namespace

void pause_if_polled() {
  if (!polling || nanoseconds() < turn_end) return;
  set_device_memory_open(false);
  emulator_switch(&paused, polling);
  set_device_memory_open(true);
}

bool is_paused() { return paused; }

void finish_paused_work() {
  if (paused) give_device_a_turn(INT64_MAX);
}

}  // namespace emulator

using namespace emulator;

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned) {
  *event = new CUevent_st;
  return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  delete event;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  *event = {stream, std::make_shared<bool>(false)};
  return submit(stream, [reached = event->reached] { *reached = true; });
}

// Polling until the event is reached counts as one sync.
cudaError_t cudaEventQuery(cudaEvent_t event) {
  if (const auto refused = outside_capture("a sync")) return refused;
  if (!*event->reached) {
    polled_stream = event->stream;
    give_device_a_turn(nanoseconds() + kTurnNanoseconds);
  }
  if (has_failed()) return cudaErrorLaunchFailure;
  if (!*event->reached) return cudaErrorNotReady;
  ++counters.syncs;
  return cudaSuccess;
}
