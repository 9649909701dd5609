// Python bindings of the kernels for one and two visits.
#pragma once

#include "engine/bindings.hpp"
#include "matching/branches.hpp"
#include "matching/counting.hpp"
#include "matching/swaps.hpp"
#include "matching/triples.hpp"
#include "matching/two_distinct.hpp"

namespace kvisits {

template <class Kernel, class Setting>
nb::class_<Kernel> bind_matching_search(nb::module_& module, const char* name) {
  return bind_kernel<Kernel>(module, name)
      .def(
          "__init__",
          [](Kernel* self, IntArray deadlines, IntArray positions, IntArray targets, Setting setting) {
            new (self) Kernel(copied(deadlines), copied(positions), copied(targets), setting);
          },
          Unlocked());
}

inline void bind_matching(nb::module_& module) {
  module.def(
      "counting_sort",
      [](const Contiguous& values, int64_t cap, const Output& order, const Output& sorted) {
        counting_sort(values.data(), values.size(), cap, order.data(), sorted.data());
      },
      Unlocked());
  module.def(
      "two_distinct",
      [](const Contiguous& deadlines, const Contiguous& positions, const Contiguous& targets, IntArray starts,
         IntArray ends, const Output& assignment) {
        two_distinct_parts(deadlines.data(), positions.data(), targets.data(), copied(starts), copied(ends),
                           assignment.data());
      },
      Unlocked());
  nb::class_<SwapOptions>(module, "SwapOptions").def(nb::init<double, int, int, bool>());
  bind_kernel<SwapSearch>(module, "SwapSearch")
      .def(
          "__init__",
          [](SwapSearch* self, IntArray deadlines, IntArray positions, IntArray targets, IntArray start,
             uint64_t seed) {
            new (self) SwapSearch(copied(deadlines), copied(positions), copied(targets), copied(start), seed);
          },
          Unlocked());
  bind_matching_search<TripleSearch, uint64_t>(module, "TripleSearch");
  bind_matching_search<BranchSearch, size_t>(module, "BranchSearch")
      .def("steps", as_array(&BranchSearch::steps));
}

}  // namespace kvisits
