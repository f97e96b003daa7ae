// Builds the column index of a tidy matrix.
#pragma once

#include "cpu/propagation/views.h"
#include "cpu/threads.h"

namespace mipgpu::cpu {

// Gives up soon after `abandoned` is set.
template <class Index, class Value>
void list_columns(const Rows<Index, Value>& matrix, const Columns& columns, const Threads& threads,
                  const std::atomic<bool>& abandoned = false);

}  // namespace mipgpu::cpu
