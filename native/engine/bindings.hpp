// What the bindings of every folder share: arrays in and out, and calls that release the GIL.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/unique_ptr.h>
#include <nanobind/stl/vector.h>

#include "engine/kernel.hpp"

namespace kvisits {

namespace nb = nanobind;

template <class T>
using Array = nb::ndarray<const T, nb::ndim<1>, nb::device::cpu>;
using IntArray = const Array<int64_t>&;
using Contiguous = nb::ndarray<const int64_t, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Output = nb::ndarray<int64_t, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Unlocked = nb::call_guard<nb::gil_scoped_release>;

template <class T>
std::vector<T> copied(const Array<T>& array) {
  std::vector<T> values(array.shape(0));
  for (size_t i = 0; i < values.size(); ++i)
    values[i] = array(i);
  return values;
}

template <class T>
auto to_array(std::vector<T> values) {
  auto* held = new std::vector<T>(std::move(values));
  nb::capsule owner(held, [](void* vector) noexcept { delete static_cast<std::vector<T>*>(vector); });
  return nb::ndarray<nb::numpy, T, nb::ndim<1>>(held->data(), {held->size()}, owner);
}

// Bind a getter of a vector as a method that returns a NumPy array.
template <class Kernel, class T>
auto as_array(std::vector<T> (Kernel::*getter)() const) {
  return [getter](const Kernel& kernel) {
    std::vector<T> values;
    {
      nb::gil_scoped_release unlocked;
      values = (kernel.*getter)();
    }
    return to_array(std::move(values));
  };
}

template <class Kernel>
nb::class_<Kernel> bind_kernel(nb::module_& module, const char* name) {
  return nb::class_<Kernel>(module, name)
      .def("run", &Kernel::run, Unlocked())
      .def("solution", as_array(&Kernel::solution));
}

inline void bind_engine(nb::module_& module) {
  nb::enum_<Outcome>(module, "Outcome")
      .value("RUNNING", Outcome::Running)
      .value("FOUND", Outcome::Found)
      .value("EXHAUSTED", Outcome::Exhausted)
      .value("OUT_OF_MEMORY", Outcome::OutOfMemory);
}

}  // namespace kvisits
