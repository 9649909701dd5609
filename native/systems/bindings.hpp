// Python bindings of the kernels for systems.
#pragma once

#include "engine/bindings.hpp"
#include "systems/placing.hpp"
#include "systems/splitting.hpp"

namespace kvisits {

inline void bind_systems(nb::module_& module) {
  using Columns = const std::vector<Array<int64_t>>&;
  bind_kernel<Placer>(module, "Placer")
      .def("__init__",
           [](Placer* self, Columns tasks, std::vector<std::vector<int>> allowed, Columns links,
              uint64_t seed) {
             std::vector<Placer::Task> rows;
             std::vector<Placer::Link> pairs;
             for (size_t i = 0; i < tasks[0].shape(0); ++i)
               rows.push_back(
                   {tasks[0](i), tasks[1](i), tasks[2](i), tasks[3](i), int(tasks[4](i)), tasks[5](i)});
             for (size_t i = 0; i < links[0].shape(0); ++i)
               pairs.push_back({int(links[0](i)), int(links[1](i)), links[2](i)});
             new (self) Placer(std::move(rows), std::move(allowed), std::move(pairs), copied(tasks[6]), seed);
           })
      .def(
          "offer",
          [](Placer& placer, IntArray tasks, IntArray resources, IntArray offsets) {
            for (size_t i = 0; i < tasks.shape(0); ++i)
              placer.offer(int(tasks(i)), int(resources(i)), offsets(i));
          },
          Unlocked())
      .def("failures", as_array(&Placer::failures))
      .def("least_waiting", &Placer::least_waiting)
      .def("fix_offset", &Placer::fix_offset, Unlocked())
      .def(
          "tighten",
          [](Placer& placer, IntArray links, IntArray gaps, int steps) {
            return placer.tighten(copied(links), copied(gaps), steps);
          },
          Unlocked())
      .def("debt", &Placer::debt);
  nb::class_<SplitSearch>(module, "SplitSearch")
      .def("__init__", [](SplitSearch* self, IntArray deadlines, int roots,
                          uint64_t seed) { new (self) SplitSearch(copied(deadlines), roots, seed); })
      .def("run", &SplitSearch::run, Unlocked())
      .def("solution", as_array(&SplitSearch::solution));
}

}  // namespace kvisits
