// The type of an op's `str` argument.
#pragma once

#include <torch/csrc/stable/library.h>

#include <string>

namespace mipgpu::ops {

// Up to torch 2.13, the stable ABI's headers leak a copy of every std::string that they unbox.
struct Text : std::string {
  using std::string::string;
};

}  // namespace mipgpu::ops

template <>
struct torch::stable::detail::ToImpl<mipgpu::ops::Text> {
  static mipgpu::ops::Text call(StableIValue value, uint64_t, bool) {
    const StringHandle handle = to<StringHandle>(value);
    size_t length = 0;
    const char* data = nullptr;
    TORCH_ERROR_CODE_CHECK(torch_string_length(handle, &length));
    TORCH_ERROR_CODE_CHECK(torch_string_c_str(handle, &data));
    mipgpu::ops::Text text(data, length);
    TORCH_ERROR_CODE_CHECK(torch_delete_string(handle));
    return text;
  }
};
