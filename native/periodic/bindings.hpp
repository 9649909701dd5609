// Python bindings of the kernels for exact periods.
#pragma once

#include "engine/bindings.hpp"
#include "periodic/ejection.hpp"
#include "periodic/levelling.hpp"
#include "periodic/peaks.hpp"
#include "periodic/spreading.hpp"

namespace kvisits {

inline void bind_periodic(nb::module_& module) {
  bind_kernel<EjectionSearch>(module, "EjectionSearch")
      .def(
          "__init__",
          [](EjectionSearch* self, IntArray periods, IntArray durations, uint64_t seed) {
            new (self) EjectionSearch(copied(periods), copied(durations), seed);
          },
          Unlocked());
  bind_kernel<Leveller>(module, "Leveller")
      .def(
          "__init__",
          [](Leveller* self, IntArray strides, IntArray sizes, int rows, int64_t capacity, bool exact_fill,
             int force_every, uint64_t seed) {
            new (self)
                Leveller(copied(strides), copied(sizes), {rows, capacity, exact_fill, force_every}, seed);
          },
          Unlocked());

  nb::class_<Digits>(module, "Digits").def(nb::init<std::vector<int>, DigitSets, DigitSets>());
  nb::class_<Spreader>(module, "Spreader")
      .def(
          "__init__",
          [](Spreader* self, const Digits& digits, IntArray periods, IntArray loads, uint64_t seed) {
            new (self) Spreader(digits, copied(periods), copied(loads), seed);
          },
          Unlocked())
      .def("restrict", [](Spreader& spreader, IntArray tasks,
                          IntArray cells) { spreader.restrict(copied(tasks), copied(cells)); })
      .def("fill", &Spreader::fill, Unlocked())
      .def("aim", [](Spreader& spreader, IntArray cells) { spreader.aim(copied(cells)); })
      .def("adopt", &Spreader::adopt, Unlocked())
      .def("soften", &Spreader::soften, Unlocked())
      .def("run", &Spreader::run, nb::arg(), nb::arg("temperature"), nb::arg("goal"), Unlocked())
      .def("solution", as_array(&Spreader::solution))
      .def("peak", &Spreader::peak);
  bind_kernel<PeakSearch>(module, "PeakSearch")
      .def(nb::init<Digits, DigitSets, size_t>(), Unlocked())
      .def(
          "restart",
          [](PeakSearch& search, IntArray periods, IntArray loads, int64_t limit) {
            search.restart(copied(periods), copied(loads), limit);
          },
          Unlocked())
      .def("peak", &PeakSearch::peak)
      .def("deepest", &PeakSearch::deepest);
}

}  // namespace kvisits
