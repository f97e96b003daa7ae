// CUDA graphs: work that is recorded once and launched as a whole.
#pragma once

#include <functional>
#include <memory>

#include "cuda/context.h"

namespace mipgpu::cuda {

// Recording happens on a stream of its own, because torch's default stream cannot be captured.
// A graph may be destroyed while it is still running.
class Graph {
 public:
  Graph() = default;

  // `record` queues work on the stream that it is given. It may not allocate, upload or wait.
  static Graph capture(const std::function<void(const Stream&)>& record);

  // A WHILE node. Each launch runs the recorded body once, and then again until one thread of it
  // has called cudaGraphSetConditional(handle, 0).
  static Graph loop(const std::function<void(const Stream&, cudaGraphConditionalHandle)>& record);

  void launch(const Stream& stream) const;

 private:
  explicit Graph(cudaGraph_t graph);

  std::shared_ptr<CUgraphExec_st> executable_;
};

}  // namespace mipgpu::cuda
