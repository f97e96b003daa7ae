// What torch.cuda.graph does: it makes a capturing stream the current one. See capture.py.
#include <utility>

#include "state.h"

namespace emulator {
namespace {

cudaStream_t capturing_stream = nullptr;

}  // namespace

cudaStream_t torch_stream() { return capturing_stream; }

EMULATOR_EXPORT void emulator_begin_capture() {
  cudaGraph_t graph;
  cudaGraphCreate(&graph, 0);
  cudaStreamCreateWithFlags(&capturing_stream, cudaStreamNonBlocking);
  cudaStreamBeginCaptureToGraph(capturing_stream, graph, nullptr, nullptr, 0,
                                cudaStreamCaptureModeGlobal);
}

EMULATOR_EXPORT cudaGraphExec_t emulator_end_capture() {
  cudaGraph_t graph;
  cudaStreamEndCapture(capturing_stream, &graph);
  cudaStreamDestroy(std::exchange(capturing_stream, nullptr));
  cudaGraphExec_t executable;
  cudaGraphInstantiate(&executable, graph, 0);
  cudaGraphDestroy(graph);
  return executable;
}

EMULATOR_EXPORT void emulator_replay(cudaGraphExec_t graph) { cudaGraphLaunch(graph, nullptr); }

EMULATOR_EXPORT void emulator_destroy_graph(cudaGraphExec_t graph) { cudaGraphExecDestroy(graph); }

}  // namespace emulator
