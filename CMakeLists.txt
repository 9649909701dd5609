cmake_minimum_required(VERSION 3.18)
project(kvisits LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

# Both are for GCC and Clang. They are off by default, so that a newer compiler cannot break an install.
option(KVISITS_WERROR "Compile the kernels with warnings as errors" OFF)
option(KVISITS_SANITIZE "Compile with the address and undefined-behaviour sanitizers" OFF)

if(KVISITS_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow)
  add_compile_options(${sanitizers} -fno-sanitize-recover=all -fno-omit-frame-pointer -O1 -g1)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(${sanitizers})
endif()

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_native NOMINSIZE native/bindings.cpp)
target_include_directories(_native PRIVATE native)
# Without these, the speed of a hot loop varies by several per cent with where it happens to lie.
target_compile_options(_native PRIVATE "$<$<CXX_COMPILER_ID:GNU>:-falign-functions=64;-falign-loops=32>")
if(KVISITS_WERROR)
  target_include_directories(_native SYSTEM PRIVATE "${NB_DIR}/include" ${Python_INCLUDE_DIRS})
  # Indices are signed throughout, so conversions of sign are let through.
  target_compile_options(_native PRIVATE
    -Werror -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion
    -Wcast-qual -Wimplicit-fallthrough -Wnon-virtual-dtor -Wold-style-cast -Woverloaded-virtual
    "$<$<CXX_COMPILER_ID:GNU>:-Wduplicated-branches;-Wduplicated-cond;-Wlogical-op>"
    "$<$<CXX_COMPILER_ID:Clang,AppleClang>:-Wcomma>")
endif()
install(TARGETS _native LIBRARY DESTINATION kvisits)
