// Python bindings of the kernels for tasks that queue.
#pragma once

#include "engine/bindings.hpp"
#include "queues/annealing.hpp"
#include "queues/bursts.hpp"
#include "queues/overlaps.hpp"
#include "queues/responses.hpp"
#include "queues/waits.hpp"

namespace kvisits {

template <class Evaluator, class... More>
void bind_annealer(nb::module_& module, const char* name) {
  using Annealer = QueueAnnealer<Evaluator>;
  bind_kernel<Annealer>(module, name)
      .def(nb::init<const QueuedTasks&, Freedom, uint64_t, More...>(), Unlocked())
      .def("worst", &Annealer::worst)
      .def("resources", as_array(&Annealer::resources))
      .def("figures", as_array(&Annealer::figures));
}

inline void bind_queues(nb::module_& module) {
  nb::class_<QueuedTasks>(module, "QueuedTasks").def(nb::init<int64_t, Ints, Ints, Ints, Ints>());
  nb::class_<Freedom>(module, "Freedom").def(nb::init<Ints, Ints, std::vector<Indices>>());
  bind_annealer<Bursts, Ints, std::vector<double>>(module, "BurstAnnealer");
  bind_annealer<Waits>(module, "WaitAnnealer");
  bind_annealer<Overlaps>(module, "OverlapAnnealer");
  bind_annealer<Responses, Ints, Ints, int64_t>(module, "ResponseAnnealer");
}

}  // namespace kvisits
