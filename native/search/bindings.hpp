// Python bindings of the tasks, and of the kernels that serve finite and cyclic schedules alike.
#pragma once

#include "engine/bindings.hpp"
#include "search/routing.hpp"
#include "search/states/search.hpp"
#include "search/tasks.hpp"

namespace kvisits {

inline void bind_search(nb::module_& module) {
  nb::class_<SortedTasks>(module, "SortedTasks")
      .def(
          "__init__",
          [](SortedTasks* self, IntArray deadlines, IntArray durations, IntArray visits, IntArray min_gaps) {
            new (self) SortedTasks(copied(deadlines), copied(durations), copied(visits), copied(min_gaps));
          },
          Unlocked());

  bind_kernel<AnyStateSearch>(module, "StateSearch")
      .def("steps", as_array(&AnyStateSearch::steps))
      .def("deepest", &AnyStateSearch::deepest)
      .def("fork", &AnyStateSearch::fork, Unlocked())
      .def(
          "restart",
          [](AnyStateSearch& search, const Array<double>& weights, const Array<double>& biases) {
            search.restart(copied(weights), copied(biases));
          },
          Unlocked());
  module.def(
      "state_search",
      [](const SortedTasks& tasks, int horizon, int recent, int spare, int shards, bool covering,
         size_t max_bytes, size_t max_steps, IntArray prices) {
        return make_state_search(
            tasks, {horizon, recent, spare, shards, covering, max_bytes, max_steps, copied(prices)});
      },
      Unlocked());

  bind_kernel<Router>(module, "Router")
      .def(
          "__init__",
          [](Router* self, const SortedTasks& tasks, int length, IntArray counts, IntArray fixed_count,
             IntArray order, int64_t most_starts, uint64_t seed) {
            new (self)
                Router(tasks, length, copied(counts), copied(fixed_count), copied(order), most_starts, seed);
          },
          Unlocked())
      .def(
          "adopt", [](Router& router, IntArray served) { router.adopt(copied(served)); }, Unlocked())
      .def("aim", [](Router& router, IntArray phases) { router.aim(copied(phases)); })
      .def("open",
           [](Router& router, Array<double> visit_costs, double penalty, double growth, int reach,
              int64_t slow_deadline) {
             router.open(copied(visit_costs), {penalty, growth, reach, slow_deadline});
           })
      .def("even_out", &Router::even_out, Unlocked())
      .def("spent", &Router::spent)
      .def("counts", as_array(&Router::counts));
}

}  // namespace kvisits
