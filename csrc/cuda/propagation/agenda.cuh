// The rows, or the columns, that half a round has to work on, in bins by their length.
#pragma once

#include "cuda/reduce.cuh"

namespace mipgpu::cuda {

// The longest come first, so that they do not finish last.
inline constexpr int kBins = 4;

MIPGPU_INLINE constexpr int32_t shortest_in(int bin) {
  return bin == 0 ? 257 : bin == 1 ? 33 : bin == 2 ? 5 : 0;
}

// How many threads share a row or column. A tile needs whole warps, since its members are lanes.
MIPGPU_INLINE constexpr int team_bits(int bin, bool tiled) {
  return bin == 0 ? 8 : bin == 1 || tiled ? 5 : bin == 2 ? 3 : 0;
}
static_assert(1 << team_bits(0, false) == kBlockSize && 1 << team_bits(1, false) == kWarpSize);

struct BinSizes {
  unsigned long long of[kBins];

  __device__ bool any() const { return of[0] | of[1] | of[2] | of[3]; }
};

// A row or column of one tile.
struct alignas(8) Item {
  int32_t tile, index;
};

// One thread's part in an item.
struct Task {
  Item item;
  uint32_t members;  // the lanes of the tile that asked for it; none if the team has no item
  int team, rank;
};

// An item is listed at most once. The order within a bin is left to chance, and affects no result.
struct Agenda {
  int32_t length;     // the number of rows, or of columns
  uint32_t* members;  // [tiles][length], 0 unless the item is listed
  Item* bins[kBins];

  static Agenda allocate(Context& context, int64_t tiles, int32_t length, int32_t nnz) {
    const auto room = [&](int bin) {
      return tiles * (shortest_in(bin) ? std::min(length, nnz / shortest_in(bin)) : length);
    };
    Agenda agenda{length, context.allocate<uint32_t>(tiles * length), {}};
    agenda.bins[0] = context.allocate<Item>(room(0) + room(1) + room(2) + room(3));
    for (int bin = 1; bin < kBins; ++bin) agenda.bins[bin] = agenda.bins[bin - 1] + room(bin - 1);
    return agenda;
  }

  __device__ uint32_t& members_of(Item item) const {
    return members[int64_t{item.tile} * length + item.index];
  }

  // Says whether the caller is the first to ask for the item, and so has to list() it.
  __device__ bool ask_for(Item item, uint32_t asking) const {
    uint32_t& asked = members_of(item);
    if ((static_cast<volatile uint32_t&>(asked) & asking) == asking) return false;
    return atomicOr(&asked, asking) == 0;
  }

  // Unrolled, so that each counter has a fixed address, and a warp's atomics on it become one.
  __device__ void list(Item item, int32_t entries, BinSizes& sizes) const {
#pragma unroll
    for (int bin = 0; bin < kBins; ++bin) {
      if (entries >= shortest_in(bin) && (bin == 0 || entries < shortest_in(bin - 1))) {
        bins[bin][atomicAdd(&sizes.of[bin], 1ull)] = item;
      }
    }
  }

  // Takes every item off the agenda, and has its team call visit(task). Whole warps do so together,
  // and for a team of kBlockSize whole blocks. For any number of blocks of that size, once
  // between two barriers.
  template <bool kTiled, class Visit>
  __device__ __forceinline__ void work_off(const BinSizes& listed, Visit visit) const {
    const BinSizes& sizes = read_for_block([&] { return listed; });
    int64_t turn = blockIdx.x;  // counts on through the bins, so that they share out the blocks
#pragma unroll 1
    for (int bin = 0; bin < kBins; ++bin) {
      const int bits = team_bits(bin, kTiled);
      const auto count = static_cast<int64_t>(sizes.of[bin]);
      const int64_t turns = ceil_div<int64_t>(count << bits, kBlockSize);
      const Item* items = bin == 0 ? bins[0] : bin == 1 ? bins[1] : bin == 2 ? bins[2] : bins[3];
      for (; turn < turns; turn += gridDim.x) {
        const int64_t thread = turn * kBlockSize + threadIdx.x;
        if ((thread - lane_index()) >> bits >= count) continue;
        Task task{{}, 0, 1 << bits, static_cast<int>(threadIdx.x) & ((1 << bits) - 1)};
        if (thread >> bits < count) take<kTiled>(items[thread >> bits], task);
        visit(task);
      }
      turn -= turns;
    }
  }

 private:
  template <bool kTiled>
  __device__ __forceinline__ void take(Item item, Task& task) const {
    task.item = item;
    task.members = kTiled ? members_of(item) : 1;
    if constexpr (kTiled) task.team > kWarpSize ? __syncthreads() : __syncwarp();
    if (task.rank == 0) members_of(item) = 0;
  }
};

}  // namespace mipgpu::cuda
