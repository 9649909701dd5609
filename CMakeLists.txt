cmake_minimum_required(VERSION 3.18)
project(kvisits LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_native NOMINSIZE native/bindings.cpp)
target_include_directories(_native PRIVATE native)
# Without these, the speed of a hot loop varies by several per cent with where it happens to lie.
target_compile_options(_native PRIVATE "$<$<CXX_COMPILER_ID:GNU>:-falign-functions=64;-falign-loops=32>")
install(TARGETS _native LIBRARY DESTINATION kvisits)
