#include "cuda/pdhg/solve.h"

#include <algorithm>
#include <map>

#include "core/pdhg/passes.h"
#include "cuda/graph.h"
#include "cuda/pdhg/chunk.h"
#include "cuda/pdhg/product.h"

namespace mipgpu::cuda {
namespace {

using namespace pdhg;

constexpr int32_t kWidestChunk = 4096, kNarrowestTimedChunk = 32, kDeterministicChunk = 256;
constexpr int kTimedProducts = 10;
constexpr int64_t kSmallestFloat32Batch = 4;  // as on the CPU

int32_t power_of_two_above(int64_t count) {
  int32_t width = 1;
  while (width < std::min<int64_t>(count, kWidestChunk)) width *= 2;
  return width;
}

// Each array has room for `width` slots of doubles, so every pass fits.
PdhgChunk lay_out_chunk(const Plan& plan, const Batch& batch, int32_t width, Layout& layout) {
  const auto side = [&](int32_t count, bool is_shared, int fields) {
    const auto array = [&] { return layout.next<double>(int64_t{count} * width); };
    return PdhgSide{
        count,    array(),
        array(),  array(),
        array(),  array(),
        array(),  layout.next<double>(int64_t{count} * fields * (is_shared ? 1 : width)),
        is_shared};
  };
  const int64_t summing = std::min<int64_t>(
      PdhgChunk::kSummingThreads, (int64_t{1} + plan.num_rows() + plan.num_cols()) * width);
  return {side(plan.num_cols(), batch.shares_columns(), 3),
          side(plan.num_rows(), batch.shares_rows(), 2),
          width,
          width,
          layout.next<Member>(width),
          layout.next<PdhgLane>(width),
          layout.next<Sums<double>>(width),
          layout.next<double>(summing * kSums),
          layout.next<double>(Scratch::length(plan) * width)};
}

int64_t chunk_bytes(const Plan& plan, const Batch& batch, int32_t width) {
  Layout layout;
  lay_out_chunk(plan, batch, width, layout);
  return layout.bytes();
}

int32_t widest_chunk(const Plan& plan, const Batch& batch, const Options& options) {
  int64_t most = options.deterministic ? kDeterministicChunk : kWidestChunk;
  if (options.chunk_width > 0) most = options.chunk_width;
  int32_t width = power_of_two_above(batch.size);
  while (width > 1 && (width > most || chunk_bytes(plan, batch, width) > options.memory_limit)) {
    width /= 2;
  }
  return width;
}

// The products of a step, and those of a check.
struct Products {
  Product aty, ax, new_aty, new_ax;

  int64_t workspace_bytes() const {
    return std::max({aty.workspace_bytes(), ax.workspace_bytes(), new_aty.workspace_bytes(),
                     new_ax.workspace_bytes()});
  }
};

class Solver {
 public:
  Solver(Context& context, const Plan& plan, const Batch& batch, const Options& options, Stop& stop)
      : context_(context),
        stop_(stop),
        library_(options.deterministic),
        nnz_(context.read(plan.rows.scaled.start + plan.num_rows())),
        capacity_(widest_chunk(plan, batch, options)),
        bytes_(chunk_bytes(plan, batch, capacity_)),
        block_(context.allocate<char>(bytes_)),
        moves_(context.allocate<SlotMove>(capacity_)) {}

  void run(const Pass& pass, const std::vector<int64_t>& listed, Progress& progress) {
    begin(pass, listed.size());
    size_t next = 0;
    int64_t active = 0;
    Graph graph;
    for (int32_t graph_width = 0;;) {
      const bool out_of_time = stop_.requested();
      if (out_of_time && active > 0) {
        check_members(context_, pass, chunk_, 0, true);
        members_.assign(chunk_.width, Member());
      }
      const size_t admitted = fill_slots(pass, listed, next, out_of_time);
      next += admitted;
      const int64_t started = (out_of_time ? 0 : active) + admitted;
      if (out_of_time) {
        active = 0;
      } else {
        if (admitted > 0) members_ = context_.download(chunk_.members, chunk_.width);
        if (count_active() > 0) {
          if (next == listed.size()) compact(pass);
          if (graph_width != chunk_.width) graph = capture(pass), graph_width = chunk_.width;
          graph.launch(context_);
          members_ = context_.download(chunk_.members, chunk_.width);
          report(progress);
        }
        active = count_active();
      }
      progress.add_done(started - active);
      if (active == 0 && next == listed.size()) return;
    }
  }

 private:
  // Does all the allocating of a pass.
  void begin(const Pass& pass, int64_t members) {
    const Plan& plan = pass.plan;
    rows_ = matrix_for(pass, plan.rows.scaled);
    columns_ = matrix_for(pass, plan.columns.scaled);
    Layout layout(block_);
    chunk_ = lay_out_chunk(plan, pass.batch, capacity_, layout);
    context_.zero(block_, bytes_);
    chunk_.stride = chunk_.width = std::min(capacity_, power_of_two_above(members));
    if (pass.options.chunk_width == 0 && !pass.options.deterministic) {
      chunk_.stride = chunk_.width = fastest_width(chunk_.width);
    }
    products_.clear();
    for (int32_t width = chunk_.width; width > 0; width /= 2) {
      reserve(products_.emplace(width, products_for(chunk_.stride, width)).first->second);
    }
    members_.assign(chunk_.width, Member());
    context_.upload(chunk_.members, members_.data(), chunk_.width);
    load_shared_data(context_, pass, chunk_);
  }

  DeviceCsr matrix_for(const Pass& pass, const CsrView<double>& scaled) {
    DeviceCsr matrix{scaled.rows,  scaled.cols,  nnz_, scaled.start,
                     scaled.index, scaled.value, true};
    if (pass.stage != Stage::kFloat32) return matrix;
    float* narrowed = context_.allocate<float>(nnz_);
    narrow_to_float(context_, scaled.value, narrowed, nnz_);
    matrix.values = narrowed, matrix.wide = false;
    return matrix;
  }

  Products products_for(int32_t stride, int32_t width) const {
    const PdhgSide &x = chunk_.x, &y = chunk_.y;
    return {{library_, columns_, y.moving, x.product, stride, width},
            {library_, rows_, x.moving, y.product, stride, width},
            {library_, columns_, y.result, x.new_product, stride, width},
            {library_, rows_, x.result, y.new_product, stride, width}};
  }

  void reserve(const Products& products) {
    const int64_t bytes = products.workspace_bytes();
    if (bytes > workspace_bytes_) workspace_ = context_.allocate<char>(workspace_bytes_ = bytes);
  }

  // The width that gives the most matrix-vector products per second.
  int32_t fastest_width(int32_t widest) {
    int32_t best = widest;
    double least = kInf;
    for (int32_t width = kNarrowestTimedChunk;
         widest > kNarrowestTimedChunk && width <= widest && !stop_.requested(); width *= 2) {
      const Products products = products_for(width, width);
      reserve(products);
      const auto finish_after = [&](int pairs) {
        for (int pair = 0; pair < pairs; ++pair) {
          products.ax.run(context_, workspace_);
          products.aty.run(context_, workspace_);
        }
        context_.synchronize();
        return stop_.seconds();
      };
      const double warm = finish_after(1), per_slot = (finish_after(kTimedProducts) - warm) / width;
      if (per_slot < least) least = per_slot, best = width;
    }
    return best;
  }

  Graph capture(const Pass& pass) const {
    const Products& products = products_.at(chunk_.width);
    return Graph::capture([&](const Stream& stream) {
      for (int32_t step = 0; step < pass.period; ++step) {
        const bool keeps = step + 1 == pass.period;
        products.aty.run(stream, workspace_);
        step_x(stream, pass, chunk_, step, keeps);
        products.ax.run(stream, workspace_);
        step_y(stream, pass, chunk_, step, keeps);
      }
      products.new_aty.run(stream, workspace_);
      products.new_ax.run(stream, workspace_);
      sum_stripes(stream, pass, chunk_);
      check_members(stream, pass, chunk_, pass.period, false);
      restart_slots(stream, pass, chunk_);
    });
  }

  int32_t count_active() const {
    return std::count_if(members_.begin(), members_.end(),
                         [](const Member& member) { return member.is_active(); });
  }

  // Gives the empty slots to the members from `next` on, and returns how many it took.
  size_t fill_slots(const Pass& pass, const std::vector<int64_t>& listed, size_t next,
                    bool out_of_time) {
    std::vector<SlotMove> moves;
    for (int32_t slot = 0; slot < chunk_.width && next < listed.size(); ++slot) {
      if (!members_[slot].is_active()) moves.push_back({listed[next++], slot});
    }
    context_.upload(moves_, moves.data(), moves.size());
    admit_members(context_, pass, chunk_, moves_, moves.size(), out_of_time);
    if (!out_of_time) load_slots(context_, pass, chunk_, moves_, moves.size());
    return moves.size();
  }

  // Once half of the slots are empty for good, the members move into the first half.
  void compact(const Pass& pass) {
    const int32_t width = power_of_two_above(count_active());
    if (width == chunk_.width) return;
    std::vector<SlotMove> moves;
    for (int32_t from = width, to = 0; from < chunk_.width; ++from) {
      if (!members_[from].is_active()) continue;
      while (members_[to].is_active()) ++to;
      moves.push_back({from, to++});
    }
    context_.upload(moves_, moves.data(), moves.size());
    move_slots(context_, pass, chunk_, moves_, moves.size());
    chunk_.width = width;
  }

  void report(Progress& progress) const {
    if (!progress.is_on()) return;
    for (int32_t slot = 0; slot < chunk_.width; ++slot) {
      if (!members_[slot].is_active()) continue;
      return progress.report(members_[slot], context_.read(chunk_.sums + slot));
    }
  }

  Context& context_;
  Stop& stop_;
  const SparseLibrary library_;
  const int32_t nnz_, capacity_;
  const int64_t bytes_;
  char* const block_;
  SlotMove* const moves_;
  void* workspace_ = nullptr;
  int64_t workspace_bytes_ = 0;

  DeviceCsr rows_{}, columns_{};
  PdhgChunk chunk_{};
  std::map<int32_t, Products> products_;  // by width
  std::vector<Member> members_;           // as of the last wait
};

}  // namespace

void solve_pdhg(Context& context, const Plan& plan, const Batch& batch, const Options& options,
                Stop& stop) {
  require(!context.is_capturing(),
          "PDHG waits for the device, so it cannot be captured in a graph");
  Solver solver(context, plan, batch, options, stop);
  std::vector<int32_t> status;
  run_passes(plan, batch, options, batch.size >= kSmallestFloat32Batch, stop,
             [&](const Pass& pass, const std::vector<int64_t>& members, Progress& progress) {
               solver.run(pass, members, progress);
               status = context.download(batch.status, batch.size);
               return status.data();
             });
}

}  // namespace mipgpu::cuda
