// Python bindings of the kernels for cycles.
#pragma once

#include "engine/bindings.hpp"
#include "search/cyclic/greedy.hpp"
#include "search/cyclic/repair.hpp"
#include "search/cyclic/ring.hpp"
#include "search/cyclic/spacing.hpp"

namespace kvisits {

inline void bind_cyclic(nb::module_& module) {
  bind_kernel<RingSearch>(module, "RingSearch")
      .def(nb::init<SortedTasks, int, size_t, size_t>(), Unlocked())
      .def("steps", as_array(&RingSearch::steps));

  bind_kernel<GreedySearch>(module, "GreedySearch")
      .def(nb::init<const Ints&, int, int>())
      .def_ro_static("MOST_TASKS", &GreedySearch::kMostTasks);

  bind_kernel<RepairSearch>(module, "RepairSearch")
      .def(
          "__init__",
          [](RepairSearch* self, const SortedTasks& tasks, IntArray cycle, int reach, double focus,
             double learning, int longest, bool covering, uint64_t seed) {
            new (self) RepairSearch(tasks, copied(cycle), {reach, focus, learning, longest, covering}, seed);
          },
          Unlocked());

  bind_kernel<Spacer>(module, "Spacer")
      .def(
          "__init__",
          [](Spacer* self, const SortedTasks& tasks, IntArray served, IntArray weights, double penalty,
             int reach, uint64_t seed) {
            new (self) Spacer(tasks, copied(served), copied(weights), penalty, reach, seed);
          },
          Unlocked());
}

}  // namespace kvisits
