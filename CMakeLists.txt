# The torch-free part of the project, for sanitizer runs and C++ tools. setup.py builds the package.
cmake_minimum_required(VERSION 3.20)
project(mipgpu LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

option(MIPGPU_WERROR "Treat warnings as errors" OFF)
option(MIPGPU_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

add_compile_options(-Wall -Wextra -frounding-math -fno-math-errno $<$<BOOL:${MIPGPU_WERROR}>:-Werror>)
if(MIPGPU_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -g1)
  add_link_options(-fsanitize=address,undefined)
endif()
include_directories(csrc)
find_package(Threads REQUIRED)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS csrc/core/*.cpp)
add_library(mipgpu_core STATIC ${core_sources})

file(GLOB_RECURSE io_sources CONFIGURE_DEPENDS csrc/io/*.cpp)
list(FILTER io_sources EXCLUDE REGEX "/bindings[.]cpp$")
add_library(mipgpu_io STATIC ${io_sources})

file(GLOB_RECURSE cpu_sources CONFIGURE_DEPENDS csrc/cpu/*.cpp)
file(GLOB_RECURSE vector_sources CONFIGURE_DEPENDS csrc/cpu/*.simd.cpp)
list(REMOVE_ITEM cpu_sources ${vector_sources})
add_library(mipgpu_cpu STATIC ${cpu_sources})
target_link_libraries(mipgpu_cpu PUBLIC mipgpu_core Threads::Threads)

# Levels are linked lowest first; setup.py says why.
function(add_vector_level level)
  add_library(mipgpu_${level} OBJECT ${vector_sources})
  target_compile_definitions(mipgpu_${level} PRIVATE MIPGPU_LEVEL=${level})
  target_compile_options(mipgpu_${level} PRIVATE ${ARGN})
  target_link_libraries(mipgpu_cpu PRIVATE mipgpu_${level})
endfunction()

add_vector_level(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_vector_level(avx2 -mavx2 -mfma)
  add_vector_level(avx512 -mavx2 -mfma -mavx512f -mavx512dq -mavx512vl -mavx512bw)
endif()
