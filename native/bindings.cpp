// The Python face of the kernels. src/kvisits/_native.pyi repeats it for the type checker.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/unique_ptr.h>
#include <nanobind/stl/vector.h>

#include "matching/branches.hpp"
#include "matching/counting.hpp"
#include "matching/swaps.hpp"
#include "matching/triples.hpp"
#include "matching/two_distinct.hpp"
#include "periodic/ejection.hpp"
#include "periodic/levelling.hpp"
#include "periodic/peaks.hpp"
#include "periodic/spreading.hpp"
#include "search/cyclic/repair.hpp"
#include "search/cyclic/ring.hpp"
#include "search/finite/beam.hpp"
#include "search/finite/prices.hpp"
#include "search/routing.hpp"
#include "search/states/search.hpp"

namespace nb = nanobind;
using namespace kvisits;

namespace {

template <class T>
using Array = nb::ndarray<const T, nb::ndim<1>, nb::device::cpu>;
using IntArray = const Array<int64_t>&;
using Contiguous = nb::ndarray<const int64_t, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Output = nb::ndarray<int64_t, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Unlocked = nb::call_guard<nb::gil_scoped_release>;

template <class T>
std::vector<T> copied(const Array<T>& array) {
  std::vector<T> values(array.shape(0));
  for (size_t i = 0; i < values.size(); ++i) values[i] = array(i);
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
nb::class_<Kernel> bind_search(nb::module_& module, const char* name) {
  return nb::class_<Kernel>(module, name)
      .def("run", &Kernel::run, Unlocked())
      .def("solution", as_array(&Kernel::solution));
}

template <class Kernel, class Setting>
nb::class_<Kernel> bind_matching(nb::module_& module, const char* name) {
  return bind_search<Kernel>(module, name)
      .def(
          "__init__",
          [](Kernel* self, IntArray deadlines, IntArray positions, IntArray targets, Setting setting) {
            new (self) Kernel(copied(deadlines), copied(positions), copied(targets), setting);
          },
          Unlocked());
}

}  // namespace

NB_MODULE(_native, module) {
  nb::set_leak_warnings(false);
  nb::enum_<Outcome>(module, "Outcome")
      .value("RUNNING", Outcome::Running)
      .value("FOUND", Outcome::Found)
      .value("EXHAUSTED", Outcome::Exhausted)
      .value("OUT_OF_MEMORY", Outcome::OutOfMemory);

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
  bind_search<SwapSearch>(module, "SwapSearch")
      .def(
          "__init__",
          [](SwapSearch* self, IntArray deadlines, IntArray positions, IntArray targets, IntArray start,
             uint64_t seed) {
            new (self) SwapSearch(copied(deadlines), copied(positions), copied(targets), copied(start), seed);
          },
          Unlocked());
  bind_matching<TripleSearch, uint64_t>(module, "TripleSearch");
  bind_matching<BranchSearch, size_t>(module, "BranchSearch").def("steps", as_array(&BranchSearch::steps));

  nb::class_<Tasks>(module, "Tasks")
      .def(
          "__init__",
          [](Tasks* self, IntArray deadlines, IntArray durations, IntArray visits, IntArray least) {
            new (self) Tasks(copied(deadlines), copied(durations), copied(visits), copied(least));
          },
          Unlocked());

  bind_search<AnyStateSearch>(module, "StateSearch")
      .def("steps", as_array(&AnyStateSearch::steps))
      .def("states", &AnyStateSearch::states)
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
      [](const Tasks& tasks, int horizon, int recent, int spare, int shards, bool covering, size_t max_bytes,
         size_t max_steps, IntArray prices) {
        return make_state_search(
            tasks, {horizon, recent, spare, shards, covering, max_bytes, max_steps, copied(prices)});
      },
      Unlocked());

  bind_search<RingSearch>(module, "RingSearch")
      .def(nb::init<Tasks, int, size_t, size_t>(), Unlocked())
      .def("steps", as_array(&RingSearch::steps));

  bind_search<RepairSearch>(module, "RepairSearch")
      .def(
          "__init__",
          [](RepairSearch* self, const Tasks& tasks, IntArray cycle, int reach, double focus, double learning,
             int longest, bool covering, uint64_t seed) {
            new (self) RepairSearch(tasks, copied(cycle), {reach, focus, learning, longest, covering}, seed);
          },
          Unlocked());

  bind_search<Router>(module, "Router")
      .def(
          "__init__",
          [](Router* self, const Tasks& tasks, int length, IntArray counts, IntArray pinned, IntArray order,
             int64_t most_starts, uint64_t seed) {
            new (self)
                Router(tasks, length, copied(counts), copied(pinned), copied(order), most_starts, seed);
          },
          Unlocked())
      .def(
          "adopt", [](Router& router, IntArray served) { router.adopt(copied(served)); }, Unlocked())
      .def("open", [](Router& router, Array<double> fares, double toll, double growth, int reach,
                      int slow) { router.open(copied(fares), {toll, growth, reach, slow}); })
      .def("even_out", &Router::even_out, Unlocked())
      .def("spent", &Router::spent)
      .def("counts", as_array(&Router::counts));

  bind_search<EjectionSearch>(module, "EjectionSearch")
      .def(
          "__init__",
          [](EjectionSearch* self, IntArray periods, IntArray durations, uint64_t seed) {
            new (self) EjectionSearch(copied(periods), copied(durations), seed);
          },
          Unlocked());
  bind_search<Leveller>(module, "Leveller")
      .def(
          "__init__",
          [](Leveller* self, IntArray strides, IntArray sizes, int rows, int64_t capacity, bool brimful,
             int patience, uint64_t seed) {
            new (self) Leveller(copied(strides), copied(sizes), {rows, capacity, brimful, patience}, seed);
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
      .def("fill", &Spreader::fill, Unlocked())
      .def("aim", [](Spreader& spreader, IntArray cells) { spreader.aim(copied(cells)); })
      .def("adopt", &Spreader::adopt, Unlocked())
      .def("soften", &Spreader::soften, Unlocked())
      .def("run", &Spreader::run, nb::arg(), nb::arg("temperature"), nb::arg("goal"), Unlocked())
      .def("solution", as_array(&Spreader::solution))
      .def("peak", &Spreader::peak);
  bind_search<PeakSearch>(module, "PeakSearch")
      .def(nb::init<Digits, DigitSets, size_t>(), Unlocked())
      .def(
          "restart",
          [](PeakSearch& search, IntArray periods, IntArray loads, int64_t limit) {
            search.restart(copied(periods), copied(loads), limit);
          },
          Unlocked())
      .def("peak", &PeakSearch::peak)
      .def("deepest", &PeakSearch::deepest);

  bind_search<BeamSearch>(module, "BeamSearch")
      .def(
          "__init__",
          [](BeamSearch* self, const Tasks& tasks, const Array<double>& prices) {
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
      .def(nb::init<Tasks>(), Unlocked())
      .def("run", &PriceSearch::run, Unlocked())
      .def("prices", as_array(&PriceSearch::prices))
      .def("iterations", &PriceSearch::iterations);
  module.def(
      "surplus", [](const Tasks& tasks, IntArray prices) { return Costs(tasks, copied(prices)).surplus(); },
      Unlocked());
}
