// The extension module. Each folder binds its own kernels, and src/kvisits/_native.pyi repeats the bindings
// for the type checker.
#include "engine/bindings.hpp"

#include "matching/bindings.hpp"
#include "periodic/bindings.hpp"
#include "queues/bindings.hpp"
#include "search/bindings.hpp"
#include "search/cyclic/bindings.hpp"
#include "search/finite/bindings.hpp"
#include "systems/bindings.hpp"

NB_MODULE(_native, module) {
  nanobind::set_leak_warnings(false);
  kvisits::bind_engine(module);
  kvisits::bind_matching(module);
  kvisits::bind_search(module);
  kvisits::bind_finite(module);
  kvisits::bind_cyclic(module);
  kvisits::bind_periodic(module);
  kvisits::bind_systems(module);
  kvisits::bind_queues(module);
}
