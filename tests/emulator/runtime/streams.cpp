// Streams, and the calls that queue work on them. Nothing runs until the host waits.
#include <cstring>
#include <map>
#include <utility>

#include "state.h"

struct CUstream_st {
  emulator::Commands queued;
  cudaGraph_t capture = nullptr;
};

namespace emulator {
namespace {

// The null stream is CUDA's legacy stream, which is also torch's default.
CUstream_st default_stream;
std::map<cudaStream_t, std::unique_ptr<CUstream_st>> created_streams;

CUstream_st* find(cudaStream_t stream) {
  if (!stream) return &default_stream;
  if (created_streams.count(stream)) return stream;
  report("a stream is used after its end");
  return nullptr;
}

cudaError_t status() { return has_failed() ? cudaErrorLaunchFailure : cudaSuccess; }

cudaError_t check_device_range(const void* address, size_t bytes) {
  if (is_device_memory(address, bytes)) return cudaSuccess;
  return refuse(cudaErrorInvalidValue, "a copy or memset is out of bounds of device memory");
}

bool fits(dim3 size, dim3 limit) {
  return size.x - 1 < limit.x && size.y - 1 < limit.y && size.z - 1 < limit.z;
}

}  // namespace

bool is_capturing(cudaStream_t stream) { return find(stream) && find(stream)->capture; }

cudaError_t outside_capture(const char* call, cudaStream_t exempt) {
  for (const auto& [stream, owner] : created_streams) {
    if (!stream->capture || stream == exempt) continue;
    return refuse(cudaErrorStreamCaptureUnsupported, std::string(call) + " during a capture");
  }
  return cudaSuccess;
}

cudaError_t submit(cudaStream_t handle, std::function<void()> command) {
  CUstream_st* stream = find(handle);
  if (!stream) return cudaErrorInvalidResourceHandle;
  // CUDA would run it at once and leave it out of the graph, which no driver here means to do.
  if (!stream->capture && outside_capture("work on a stream other than the captured one")) {
    return cudaErrorStreamCaptureImplicit;
  }
  (stream->capture ? *stream->capture->commands : stream->queued).push_back(std::move(command));
  return status();
}

bool enqueue(cudaStream_t stream, std::function<void()> work) {
  return cudaSuccess == submit(stream, [work = std::move(work)] {
           ++counters.library_calls;
           work();
         });
}

void run(const Commands& commands) {
  for (const auto& command : commands) {
    if (!has_failed()) command();
  }
}

void drain(cudaStream_t handle) {
  finish_paused_work();
  CUstream_st* stream = find(handle);
  if (!stream || stream->queued.empty()) return;
  const DeviceAccess access;
  try {
    run(std::exchange(stream->queued, {}));
  } catch (const std::exception& error) {
    report(error.what());
  }
}

cudaError_t launch(const cudaLaunchConfig_t& config, BoundKernel kernel) {
  const dim3 blocks = config.gridDim, threads = config.blockDim;
  if (!fits(blocks, {INT32_MAX, 65535, 65535}) || !fits(threads, {1024, 1024, 64}) ||
      threads.x * threads.y * threads.z > kMostThreads) {
    return refuse(cudaErrorInvalidConfiguration, "a launch is empty or oversized");
  }
  if (config.dynamicSmemBytes > 0) {
    return refuse(cudaErrorNotSupported, "dynamic shared memory is not emulated");
  }
  bool cooperative = false;
  for (unsigned k = 0; k < config.numAttrs; ++k) {
    const cudaLaunchAttribute& attribute = config.attrs[k];
    cooperative |= attribute.id == cudaLaunchAttributeCooperative && attribute.val.cooperative;
  }
  if (cooperative &&
      uint64_t{blocks.x} * blocks.y * blocks.z > kMultiprocessors * kBlocksPerMultiprocessor) {
    return refuse(cudaErrorCooperativeLaunchTooLarge, "a cooperative launch is oversized");
  }
  return submit(config.stream, [=] { run_grid(blocks, threads, cooperative, kernel); });
}

EMULATOR_EXPORT void emulator_begin_op() { set_device_memory_open(false); }

// The work of an op that threw is dropped.
EMULATOR_EXPORT void emulator_end_op(bool completed) {
  if (is_paused()) report("the host stopped polling before its event was reached");
  finish_paused_work();
  if (completed) drain(nullptr);
  default_stream.queued.clear();
  for (const auto& [stream, owner] : created_streams) {
    if (!stream->queued.empty()) report("work is left on a stream that torch does not wait for");
    *stream = {};
  }
  set_device_memory_open(true);
}

}  // namespace emulator

using namespace emulator;

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned) {
  *stream = new CUstream_st;
  created_streams[*stream].reset(*stream);
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  if (!stream || !find(stream)) return cudaErrorInvalidResourceHandle;
  if (!stream->queued.empty()) report("a stream is destroyed with work that nothing waited for");
  created_streams.erase(stream);
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  if (const auto refused = outside_capture("a sync")) return refused;
  ++counters.syncs;
  drain(stream);
  return status();
}

cudaError_t cudaStreamIsCapturing(cudaStream_t stream, cudaStreamCaptureStatus* capture) {
  *capture = is_capturing(stream) ? cudaStreamCaptureStatusActive : cudaStreamCaptureStatusNone;
  return status();
}

cudaError_t cudaStreamBeginCaptureToGraph(cudaStream_t stream, cudaGraph_t graph,
                                          const cudaGraphNode_t*, const cudaGraphEdgeData*, size_t,
                                          cudaStreamCaptureMode) {
  if (!stream || !find(stream) || stream->capture) {
    return refuse(cudaErrorStreamCaptureUnsupported,
                  "a capture of the default stream, or of one that is capturing");
  }
  stream->capture = graph;
  return cudaSuccess;
}

cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph) {
  if (!is_capturing(stream)) return refuse(cudaErrorIllegalState, "there is no capture to end");
  *graph = std::exchange(stream->capture, nullptr);
  return has_failed() ? cudaErrorStreamCaptureInvalidated : cudaSuccess;
}

cudaError_t cudaMemsetAsync(void* device, int value, size_t bytes, cudaStream_t stream) {
  if (const auto refused = check_device_range(device, bytes)) return refused;
  return submit(stream, [=] { std::memset(device, value, bytes); });
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  const bool upload = kind == cudaMemcpyHostToDevice, download = kind == cudaMemcpyDeviceToHost;
  if (!download && check_device_range(to, bytes)) return cudaErrorInvalidValue;
  if (!upload && check_device_range(from, bytes)) return cudaErrorInvalidValue;
  if ((upload || download) && outside_capture("a copy of host memory")) {
    return cudaErrorStreamCaptureUnsupported;
  }
  // CUDA reads pageable memory before it returns.
  const std::string staged = upload ? std::string(static_cast<const char*>(from), bytes) : "";
  return submit(stream, [=] {
    ++counters.copies;
    counters.copied_bytes += bytes;
    std::memcpy(to, upload ? staged.data() : from, bytes);
  });
}

cudaError_t cudaGetDevice(int* device) {
  *device = 0;
  return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int) {
  if (attribute != cudaDevAttrMultiProcessorCount) {
    return refuse(cudaErrorInvalidValue, "this device attribute is not emulated");
  }
  *value = kMultiprocessors;
  return cudaSuccess;
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, const void*, int threads,
                                                          size_t) {
  *blocks = threads <= kMostThreads ? kBlocksPerMultiprocessor : 0;
  return cudaSuccess;
}
