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

// The finaliser of SplitMix64.
inline uint64_t mix(uint64_t x) {
  x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL;
  x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL;
  return x ^ (x >> 31);
}

// SplitMix64. Unlike the distributions of <random>, it gives the same numbers with every compiler.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(mix(seed)) {}
  uint64_t next() { return mix(state_ += 0x9E3779B97F4A7C15ULL); }
  int below(int bound) { return int((next() >> 32) * uint64_t(bound) >> 32); }
  template <class T>
  void shuffle(std::vector<T>& items) {
    for (int size = int(items.size()); size > 1; --size) std::swap(items[size - 1], items[below(size)]);
  }
  double unit() { return (double(next() >> 11) + 0.5) * 0x1p-53; }  // strictly between 0 and 1

 private:
  uint64_t state_;
};

// The bytes that a growing vector holds or is about to: it is copied when it outgrows its room.
template <class T>
size_t footprint(const std::vector<T>& items) {
  return std::max(2 * items.size(), items.capacity()) * sizeof(T);
}

constexpr int kIdle = -1;  // in a sequence of visits, one idle slot

// Tasks sorted by deadline, duration, least gap and visits. Without visits they are perpetual.
struct Tasks {
  std::vector<int> deadline, duration, visits;
  std::vector<int> least;  // the least gaps, each at least the duration; without them no slot need idle
  std::vector<int> kind;   // tasks of one kind have the same deadline, duration and least gap
  std::vector<int> duration_rank;  // among the distinct durations
  int size, kinds, longest_visit, distinct_durations;
  int length = 0;  // busy slots in a finite schedule

  Tasks(const Ints& deadlines, const Ints& durations, const Ints& counts, const Ints& least_gaps)
      : deadline(deadlines.begin(), deadlines.end()),
        duration(durations.begin(), durations.end()),
        visits(counts.begin(), counts.end()),
        least(least_gaps.begin(), least_gaps.end()),
        kind(deadlines.size()),
        size(int(deadlines.size())),
        longest_visit(*std::max_element(duration.begin(), duration.end())) {
    for (int i = 1; i < size; ++i)
      kind[i] = kind[i - 1] + (deadline[i] != deadline[i - 1] || duration[i] != duration[i - 1] ||
                               (spaced() && least[i] != least[i - 1]));
    kinds = kind.back() + 1;
    std::vector<int> distinct = duration;
    std::sort(distinct.begin(), distinct.end());
    distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
    distinct_durations = int(distinct.size());
    for (int slots : duration)
      duration_rank.push_back(
          int(std::lower_bound(distinct.begin(), distinct.end(), slots) - distinct.begin()));
    if (finite()) length = std::inner_product(visits.begin(), visits.end(), duration.begin(), 0);
  }

  bool finite() const { return !visits.empty(); }
  bool spaced() const { return !least.empty(); }
  bool last_of_kind(int i) const { return i + 1 == size || kind[i + 1] != kind[i]; }
  bool same_as_next(int i) const { return !last_of_kind(i) && visits[i + 1] == visits[i]; }  // if finite
};

}  // namespace kvisits
