// What every kernel shares.
//
// A kernel is a resumable search: run(work) spends about `work` nanoseconds, counted in operations and
// never read from a clock, and says whether it has finished. Python decides what runs, and for how long.
//
// A step cannot pause, so each is at most a few passes over one array. What a step overdraws, and what
// setting up costs, is a debt that the next calls pay off before they do more.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

namespace kvisits {

using Ints = std::vector<int64_t>;

enum class Outcome { Running, Found, Exhausted, OutOfMemory };

// The bytes that a growing vector holds or is about to: it is copied when it outgrows its room.
template <class T>
size_t footprint(const std::vector<T>& items) {
  return std::max(2 * items.size(), items.capacity()) * sizeof(T);
}

}  // namespace kvisits
