// Python bindings of the kernels for finite schedules.
#pragma once

#include "engine/bindings.hpp"
#include "search/costs.hpp"
#include "search/finite/beam.hpp"
#include "search/finite/prices.hpp"

namespace kvisits {

inline void bind_finite(nb::module_& module) {
  bind_kernel<BeamSearch>(module, "BeamSearch")
      .def(
          "__init__",
          [](BeamSearch* self, const SortedTasks& tasks, const Array<double>& prices) {
            new (self) BeamSearch(tasks, copied(prices));
          },
          Unlocked())
      .def("crowded", &BeamSearch::crowded)
      .def(
          "restart",
          [](BeamSearch& beam, int width, int horizon, float noise, uint64_t seed, int quota) {
            beam.restart({width, horizon, noise, seed, quota});
          },
          nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg("quota") = 0, Unlocked());

  nb::class_<PriceSearch>(module, "PriceSearch")
      .def(nb::init<SortedTasks>(), Unlocked())
      .def("run", &PriceSearch::run, Unlocked())
      .def("prices", as_array(&PriceSearch::prices))
      .def("iterations", &PriceSearch::iterations);
  module.def(
      "surplus",
      [](const SortedTasks& tasks, IntArray prices) { return Costs(tasks, copied(prices)).surplus(); },
      Unlocked());
}

}  // namespace kvisits
