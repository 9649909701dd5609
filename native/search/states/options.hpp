// What Python chooses for a state search.
#pragma once

#include "engine/kernel.hpp"

namespace kvisits {

struct SearchOptions {
  int horizon;    // slots that demand pruning looks ahead
  int recent;     // perpetual states are compared only if their last `recent` moves agree
  int spare;      // if positive, a cycle must leave this many consecutive slots unused
  int shards;     // of the dead states: one, or more to let forks in other threads work at the same time
  bool covering;  // the tasks' deadlines equal their minimum gaps, and only those bind
  size_t max_bytes;
  size_t max_steps;  // a longer proof is dropped
  Ints prices;       // for pruning a finite search; may be empty
};

}  // namespace kvisits
