#include "cpu/pdhg/iterates.h"

#include "cpu/pdhg/products.h"

namespace mipgpu::cpu::MIPGPU_LEVEL {
namespace {

using namespace pdhg;

// Sums are formed per block, so they do not depend on how the blocks are shared among threads.
constexpr int64_t kWorkPerBlock = 2048, kWorkPerRow = 4;
constexpr int kBlocksPerThread = 6;

template <class T>
MIPGPU_INLINE Vector<T> broadcast(T value) {
  return mipgpu::detail::repeat<Vector<T>>(value,
                                           std::make_index_sequence<kVectorBytes / sizeof(T)>());
}

// The rows or the columns of the scaled matrix, cut into blocks of similar work.
template <class Product>
struct Lines {
  using T = typename Product::Number;

  Product product;
  int32_t count, items;
  std::vector<int32_t> block_start{0};
  Buffer<T> unit;  // by position

  explicit Lines(const Axis& axis)
      : product(axis.scaled),
        count(axis.scaled.rows),
        items(ceil_div(count, Product::kRowsPerItem)),
        unit(size_t{1} * items * Product::kRowsPerItem, 0) {
    for (int32_t p = 0; p < count; ++p) unit[p] = static_cast<T>(1 / axis.scale[p]);
    int64_t work_done = 0;
    for (int32_t item = 1; item <= items; ++item) {
      const int32_t rows = std::min(count, item * Product::kRowsPerItem);
      const int64_t work = axis.scaled.start[rows] + kWorkPerRow * rows;
      if (work - work_done < kWorkPerBlock && item < items) continue;
      block_start.push_back(item);
      work_done = work;
    }
  }

  int blocks() const { return static_cast<int>(block_start.size()) - 1; }
};

// The costs and bounds, or the sides. Where all members agree, one number serves them all.
template <template <class> class Data, class Product>
class LineData {
 public:
  using T = typename Product::Number;
  using V = typename Product::V;
  static constexpr int kFields = sizeof(Data<T>) / sizeof(T);

  LineData(int32_t items, bool is_shared)
      : own_(items), shared_(is_shared ? items : 0), owners_(items, is_shared ? 0 : 1) {
    if (!is_shared) own_.fill(spread(Data<T>{}));
  }

  struct View {
    const Data<V>* own;
    const Data<T>* shared;
    const uint8_t* owners;

    MIPGPU_INLINE Data<V> operator[](int32_t item) const {
      if (Product::kSlots == 1 || __builtin_expect(owners[item], 0)) return own[item];
      return spread(shared[item]);
    }
  };

  View view() const { return {own_.data(), shared_.data(), owners_.data()}; }
  bool is_shared() const { return shared_.size() > 0; }
  void share(int32_t item, const Data<T>& data) { shared_[item] = data; }

  void set(int32_t item, int lane, const Data<T>& data) {
    if constexpr (kFields == 3) own_[item].cost[lane] = data.cost;
    own_[item].lower[lane] = data.lower;
    own_[item].upper[lane] = data.upper;
  }

  // One lane departs from shared data, and later returns to it.
  void depart(int32_t item, int lane, const Data<T>& data) {
    if (owners_[item]++ == 0) own_[item] = spread(shared_[item]);
    set(item, lane, data);
  }
  void rejoin(int32_t item, int lane) {
    set(item, lane, shared_[item]);
    --owners_[item];
  }

 private:
  static MIPGPU_INLINE Data<V> spread(const Data<T>& data) {
    if constexpr (kFields == 3) {
      return {broadcast(data.cost), broadcast(data.lower), broadcast(data.upper)};
    } else {
      return {broadcast(data.lower), broadcast(data.upper)};
    }
  }

  Buffer<Data<V>> own_;
  Buffer<Data<T>> shared_;
  Buffer<uint8_t> owners_;
};

template <class Product>
class Iterates final : public PdhgIterates {
  using T = typename Product::Number;
  using V = typename Product::V;
  static constexpr int kSlots = Product::kSlots, kRowsPerItem = Product::kRowsPerItem;

  // Only the first two are touched between checks.
  struct Side {
    Buffer<V> moving;  // the reflected x, from which the iterate follows; or the iterate y
    Buffer<V> anchor;
    Buffer<V> result, step, product;  // of the last step

    explicit Side(int32_t items)
        : moving(items, V{}), anchor(items, V{}), result(items), step(items), product(items) {}
  };

 public:
  Iterates(const Pass& pass, const Lines<Product>& rows, const Lines<Product>& columns,
           const Threads& threads)
      : pass_(pass),
        rows_(rows),
        columns_(columns),
        threads_(threads),
        x_(columns.items),
        y_(rows.items),
        column_data_(columns.items, kSlots > 1 && pass.batch.shares_columns()),
        row_data_(rows.items, kSlots > 1 && pass.batch.shares_rows()),
        block_sums_(std::max(rows.blocks(), columns.blocks())) {
    std::fill_n(changed_, kSlots, -1);
    ScaledLp common(pass, 0);
    common.lp.change = {};
    for (int32_t p = 0; column_data_.is_shared() && p < columns.count; ++p) {
      column_data_.share(p, common.column<T>(p));
    }
    for (int32_t p = 0; row_data_.is_shared() && p < rows.count; ++p) {
      row_data_.share(p, common.row<T>(p));
    }
  }

  void load(int slot, int64_t member) override {
    const ScaledLp scaled(pass_, member);
    if (changed_[slot] >= 0) column_data_.rejoin(std::exchange(changed_[slot], -1), slot);
    for (int32_t p = 0; p < columns_.count; ++p) {
      const int32_t item = p / kRowsPerItem, lane = slot + p % kRowsPerItem;
      x_.moving[item][lane] = x_.anchor[item][lane] = static_cast<T>(scaled.x(p));
      if (!column_data_.is_shared()) {
        column_data_.set(item, lane, scaled.column<T>(p));
      } else if (pass_.plan.columns.order[p] == scaled.lp.change.column) {
        column_data_.depart(changed_[slot] = item, lane, scaled.column<T>(p));
      }
    }
    for (int32_t p = 0; p < rows_.count; ++p) {
      const int32_t item = p / kRowsPerItem, lane = slot + p % kRowsPerItem;
      y_.moving[item][lane] = y_.anchor[item][lane] = static_cast<T>(scaled.y(p));
      if (!row_data_.is_shared()) row_data_.set(item, lane, scaled.row<T>(p));
    }
  }

  int32_t advance(const Member* members, Sums<double>* sums, Stop& stop) override {
    for (size_t lane = 0; lane < sizeof(V) / sizeof(T); ++lane) {
      const Member& member = members[lane % kSlots];
      tau_[lane] = static_cast<T>(member.is_active() ? member.tau() : 0);
      sigma_[lane] = static_cast<T>(member.is_active() ? member.sigma() : 0);
      inner_[lane] = static_cast<T>(member.inner);
    }
    const int64_t work = kWorkPerBlock * (rows_.blocks() + columns_.blocks()) / 8;
    StopMeter meter(stop);
    int32_t steps = 1;
    for (; steps < pass_.period && !meter.requested_after(work); ++steps) step<false>();
    step<true>();
    std::fill_n(sums, kSlots, Sums<double>());
    measure(rows_, row_data_, y_, x_, sums);
    measure(columns_, column_data_, x_, y_, sums);
    return steps;
  }

  LastStep last_step(int slot) const override {
    const auto of_slot = [&](const Buffer<V>& array) {
      return Strided{reinterpret_cast<const T*>(array.data()) + slot, kSlots};
    };
    return {of_slot(x_.result), of_slot(y_.result), of_slot(x_.step), of_slot(y_.step)};
  }

  void restart(unsigned slots) override {
    V flags;
    for (size_t lane = 0; lane < sizeof(V) / sizeof(T); ++lane) {
      flags[lane] = slots >> lane % kSlots & 1;
    }
    const auto chosen = flags > 0;
    for (Side* side : {&x_, &y_}) {
      for (size_t item = 0; item < side->result.size(); ++item) {
        side->moving[item] = chosen ? side->result[item] : side->moving[item];
        side->anchor[item] = chosen ? side->result[item] : side->anchor[item];
      }
    }
  }

 private:
  // Calls work(first block, end block) on each thread's share.
  template <class Work>
  void in_parallel(const Lines<Product>& lines, const Work& work) const {
    const int64_t blocks = lines.blocks();
    const int parts = std::min<int>(threads_.size(), blocks / kBlocksPerThread);
    if (parts <= 1) return work(0, blocks);
    threads_.run(parts,
                 [&](int part) { work(blocks * part / parts, blocks * (part + 1) / parts); });
  }

  template <bool Keeps>
  void step() {
    in_parallel(columns_, [this](int first, int end) {
      step_x<Keeps>(columns_.block_start[first], columns_.block_start[end]);
    });
    inner_ += 1;
    in_parallel(rows_, [this](int first, int end) {
      step_y<Keeps>(rows_.block_start[first], rows_.block_start[end]);
    });
  }

  // Not inlined, so that one copy of the arithmetic serves every number of threads.
  template <bool Keeps>
  __attribute__((noinline)) void step_x(int32_t begin, int32_t end) {
    const auto product = columns_.product.view();
    const auto data = column_data_.view();
    const V tau = tau_, share = halpern_share(inner_);
    const V *y = y_.moving.data(), *anchor = x_.anchor.data();
    V* reflected = x_.moving.data();
    for (int32_t item = begin; item < end; ++item) {
      const V aty = product(item, y);
      const V before = halpern(anchor[item], reflected[item], share);
      const V after = primal_step(before, aty, data[item], tau);
      reflected[item] = reflect(before, after);
      if (Keeps) x_.result[item] = after, x_.step[item] = after - before, x_.product[item] = aty;
    }
  }

  template <bool Keeps>
  __attribute__((noinline)) void step_y(int32_t begin, int32_t end) {
    const auto product = rows_.product.view();
    const auto data = row_data_.view();
    const V sigma = sigma_, share = halpern_share(inner_);
    const V *reflected_x = x_.moving.data(), *anchor = y_.anchor.data();
    V* y = y_.moving.data();
    for (int32_t item = begin; item < end; ++item) {
      const V ax = product(item, reflected_x);
      const V before = y[item], after = dual_step(before, ax, data[item], sigma);
      y[item] = halpern(anchor[item], reflect(before, after), share);
      if (Keeps) y_.result[item] = after, y_.step[item] = after - before, y_.product[item] = ax;
    }
  }

  template <template <class> class Data>
  __attribute__((noinline)) void measure_block(const Lines<Product>& lines,
                                               const LineData<Data, Product>& line_data,
                                               const Side& side, const Side& other, int block) {
    const auto product = lines.product.view();
    const auto data = line_data.view();
    Sums<V> sums;
    for (int32_t item = lines.block_start[block]; item < lines.block_start[block + 1]; ++item) {
      const V now = product(item, other.result.data());
      const T* unit = lines.unit.data() + item * kRowsPerItem;
      add_check(sums, data[item],
                Stepped<V>{side.result[item], side.step[item], side.anchor[item], now,
                           side.product[item]},
                kSlots > 1 ? broadcast(*unit) : MIPGPU_LEVEL::load<V>(unit));
    }
    block_sums_[block] = sums;
  }

  template <class Data>
  void measure(const Lines<Product>& lines, const Data& data, const Side& side, const Side& other,
               Sums<double>* sums) {
    in_parallel(lines, [&](int first, int end) {
      for (int block = first; block < end; ++block) measure_block(lines, data, side, other, block);
    });
    for (int block = 0; block < lines.blocks(); ++block) {
      for (int sum = 0; sum < kSums; ++sum) {
        const V& part = block_sums_[block][sum];
        if constexpr (kSlots == 1) {
          sums[0][sum] += sum_of_lanes(part);
        } else {
          for (int slot = 0; slot < kSlots; ++slot) sums[slot][sum] += part[slot];
        }
      }
    }
  }

  const Pass& pass_;
  const Lines<Product>&rows_, &columns_;
  const Threads& threads_;
  Side x_, y_;
  LineData<Column, Product> column_data_;
  LineData<Row, Product> row_data_;
  Buffer<Sums<V>> block_sums_;
  int32_t changed_[kSlots];  // the item at which each slot departs from the shared data, or -1
  V tau_{}, sigma_{}, inner_{};
};

template <class Product>
class Kernels final : public PdhgKernels {
 public:
  explicit Kernels(const Pass& pass)
      : pass_(pass), rows_(pass.plan.rows), columns_(pass.plan.columns) {}

  int slots() const override { return Product::kSlots; }

  std::unique_ptr<PdhgIterates> make_iterates(const Threads& threads) const override {
    return std::make_unique<Iterates<Product>>(pass_, rows_, columns_, threads);
  }

 private:
  const Pass& pass_;
  Lines<Product> rows_, columns_;
};

}  // namespace

std::unique_ptr<PdhgKernels> make_pdhg_kernels(const Pass& pass, bool tiled) {
  if (!tiled) return std::make_unique<Kernels<SliceProduct>>(pass);
  if (pass.stage == Stage::kFloat32) return std::make_unique<Kernels<TileProduct<float>>>(pass);
  return std::make_unique<Kernels<TileProduct<double>>>(pass);
}

}  // namespace mipgpu::cpu::MIPGPU_LEVEL
