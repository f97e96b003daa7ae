#include "cuda/graph.h"

namespace mipgpu::cuda {
namespace {

template <class Object>
using Owned = std::unique_ptr<Object, cudaError_t (*)(Object*)>;

Owned<CUgraph_st> empty_graph() {
  cudaGraph_t graph;
  MIPGPU_CHECK(cudaGraphCreate(&graph, 0));
  return {graph, cudaGraphDestroy};
}

void record_into(cudaGraph_t graph, const std::function<void(const Stream&)>& record) {
  cudaStream_t stream;
  MIPGPU_CHECK(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking));
  const Owned<CUstream_st> owner(stream, cudaStreamDestroy);
  // The thread-local mode leaves other threads free to allocate and to wait.
  MIPGPU_CHECK(cudaStreamBeginCaptureToGraph(stream, graph, nullptr, nullptr, 0,
                                             cudaStreamCaptureModeThreadLocal));
  try {
    record(Stream(stream));
  } catch (...) {
    static_cast<void>(cudaStreamEndCapture(stream, &graph));
    throw;
  }
  MIPGPU_CHECK(cudaStreamEndCapture(stream, &graph));
}

}  // namespace

Graph::Graph(cudaGraph_t graph) {
  cudaGraphExec_t executable;
  MIPGPU_CHECK(cudaGraphInstantiate(&executable, graph, 0));
  executable_.reset(executable, cudaGraphExecDestroy);
}

Graph Graph::capture(const std::function<void(const Stream&)>& record) {
  const auto graph = empty_graph();
  record_into(graph.get(), record);
  return Graph(graph.get());
}

Graph Graph::loop(const std::function<void(const Stream&, cudaGraphConditionalHandle)>& record) {
  const auto graph = empty_graph();
  cudaGraphConditionalHandle handle;
  MIPGPU_CHECK(
      cudaGraphConditionalHandleCreate(&handle, graph.get(), 1, cudaGraphCondAssignDefault));
  cudaGraphNodeParams parameters = {};
  parameters.type = cudaGraphNodeTypeConditional;
  parameters.conditional.handle = handle;
  parameters.conditional.type = cudaGraphCondTypeWhile;
  parameters.conditional.size = 1;
  cudaGraphNode_t node;
#if CUDART_VERSION >= 13000
  MIPGPU_CHECK(cudaGraphAddNode(&node, graph.get(), nullptr, nullptr, 0, &parameters));
#else
  MIPGPU_CHECK(cudaGraphAddNode(&node, graph.get(), nullptr, 0, &parameters));
#endif
  record_into(parameters.conditional.phGraph_out[0],
              [&](const Stream& stream) { record(stream, handle); });
  return Graph(graph.get());
}

void Graph::launch(const Stream& stream) const {
  MIPGPU_CHECK(cudaGraphLaunch(executable_.get(), stream.handle()));
}

}  // namespace mipgpu::cuda
