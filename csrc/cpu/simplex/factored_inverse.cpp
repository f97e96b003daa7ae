#include "cpu/simplex/factored_inverse.h"

namespace mipgpu::cpu {
namespace {

constexpr double kMinusOne = -1;
constexpr int kSolvesPerPivot = 3;

// An entry costs about this much more in a factorisation than in a solve.
constexpr int kFactorisationWeight = 4;

}  // namespace

bool FactoredInverse::factorize(const simplex::Place* places, int64_t most_work) {
  const int32_t m = matrix_->m, n = matrix_->n;
  std::vector<int32_t> variables, rows(m);
  std::vector<Entries> columns;
  for (int32_t v = 0; v < n + m; ++v) {
    if (places[v] != simplex::kBasic) continue;
    variables.push_back(v);
    if (v >= n) rows[v - n] = v - n;
    columns.push_back(v < n ? matrix_->cols[v] : Entries{&rows[v - n], &kMinusOne, 1});
  }
  if (static_cast<int32_t>(columns.size()) != m) return false;
  std::optional<SparseLu> lu = factorize_sparse(columns, most_work);
  if (!lu) return false;

  lu_ = std::move(*lu);
  factor_size_ = lu_.etas.size(), work_on_updates_ = 0;
  basic_.resize(m);
  position_of_.assign(n + m, -1);
  for (int32_t k = 0; k < m; ++k) {
    basic_[lu_.pivot_row[k]] = variables[k];
    position_of_[variables[k]] = lu_.pivot_row[k];
  }
  return true;
}

// With updates of about m / 3 entries, at the best length of a run of them.
double FactoredInverse::work_per_pivot() const {
  const double m = matrix_->m;
  return kSolvesPerPivot * (factor_size_ + 3 * m) +
         std::sqrt(2.0 * kFactorisationWeight * lu_.work * m);
}

template <class Index>
void FactoredInverse::move_solution_to(Packed& packed, Index index_of) {
  const int32_t count =
      MIPGPU_AT_ACTIVE_LEVEL(pack(x_.data(), matrix_->m, packed.index.data(), packed.value.data()));
  packed.count = 0;
  for (int32_t k = 0; k < count; ++k) {
    const int32_t index = index_of(packed.index[k]);
    packed.push_if(index >= 0, index, packed.value[k]);
  }
}

void FactoredInverse::multiply(Entries by_row, Packed& by_column) {
  const int32_t n = matrix_->n;
  for_each_entry(by_row,
                 [&](int32_t i, double value) { x_[i] = position_of_[n + i] < 0 ? value : 0; });
  lu_.etas.solve(x_.data());
  move_solution_to(by_column, [&](int32_t p) { return basic_[p] < n ? basic_[p] : -1; });
}

void FactoredInverse::multiply_transposed(Entries by_column, Packed& by_row) {
  for_each_entry(by_column, [&](int32_t j, double value) {
    if (position_of_[j] >= 0) x_[position_of_[j]] = value;
  });
  lu_.etas.solve_transposed(x_.data());
  move_solution_to(by_row, [&](int32_t i) { return position_of_[matrix_->n + i] < 0 ? i : -1; });
}

void FactoredInverse::update(int32_t entering, int32_t leaving, const Blocked& column,
                             const simplex::Place* places) {
  column.for_each(0, [&](int32_t v, double alpha) {
    if (alpha != 0 && v != leaving) lu_.etas.add_entry(position_of_[v], alpha);
  });
  const int32_t position = std::exchange(position_of_[leaving], -1);
  lu_.etas.finish(position, column[leaving]);
  basic_[position] = entering, position_of_[entering] = position;

  // Starts afresh once the updates have cost as much as that does.
  work_on_updates_ += kSolvesPerPivot * (lu_.etas.size() - factor_size_);
  if (work_on_updates_ > kFactorisationWeight * lu_.work && !factorize(places))
    work_on_updates_ = 0;
}

}  // namespace mipgpu::cpu
