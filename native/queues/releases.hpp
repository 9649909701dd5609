// Periodic tasks that queue, and their releases in one hyperperiod, in order of time.
//
// A move changes a few tasks. Their new releases are merged into the others while an evaluator reads them, so
// a move that fails early costs only the part that was read.
#pragma once

#include <tuple>

#include "engine/kernel.hpp"
#include "engine/random.hpp"

namespace kvisits {

using Indices = std::vector<int>;

// All times have one unit, and periods and offsets are multiples of `slot`.
struct QueuedTasks {
  int64_t slot;
  Ints periods, durations, offsets, resources;

  int size() const { return int(periods.size()); }
  int64_t hyperperiod() const {
    return std::accumulate(periods.begin(), periods.end(), int64_t{1}, std::lcm<int64_t, int64_t>);
  }
  int resource_count() const { return int(*std::max_element(resources.begin(), resources.end())) + 1; }
};

// What an evaluator says of a move after one step.
enum class Decision { Open, Rejected, Accepted };

// x to the power of 2^squarings. A sum of these is a soft maximum.
inline double sharpened(double x, int squarings) {
  for (int i = 0; i < squarings; ++i)
    x *= x;
  return x;
}

struct Release {
  int64_t time;
  int series;
  bool operator<(const Release& other) const {
    return time < other.time || (time == other.time && series < other.series);
  }
};

// The releases from `next` on, a period apart.
struct Series {
  Release next;
  int64_t period;
  bool operator<(const Series& other) const { return next < other.next; }
};

class Releases {
 public:
  explicit Releases(const std::vector<Series>& all) {
    for (const Series& own : all) {
      cycle_ = std::lcm(cycle_, own.period);
      skipped_.resize(std::max(skipped_.size(), size_t(own.next.series + 1)));
    }
    for (Series own : all)
      for (; own.next.time < cycle_; own.next.time += own.period)
        sorted_.push_back(own.next);
    std::stable_sort(sorted_.begin(), sorted_.end());
  }

  int64_t cycle() const { return cycle_; }
  const std::vector<Release>& sorted() const { return sorted_; }

  // Visit the releases in order, with `moved` in place of their series, for as long as `visit` is true.
  template <class Visit>
  bool scan(const std::vector<Series>& moved, int64_t& work, Visit visit) {
    heads_ = moved;
    heads_.push_back({{cycle_, -1}, 0});
    for (const Series& own : moved)
      skipped_[own.next.series] = true;
    const Release *at = sorted_.data(), *end = at + sorted_.size();
    bool going = true;
    while (going) {
      Series& head = *std::min_element(heads_.begin(), heads_.end());
      const Release next = head.next;
      for (; going && at < end && *at < next; ++at)
        going = skipped_[at->series] || visit(*at);
      if (next.series < 0)
        break;
      going = going && visit(next);
      head.next.time += head.period;
      work -= 12;
    }
    for (const Series& own : moved)
      skipped_[own.next.series] = false;
    work -= 30 + 3 * (at - sorted_.data());
    return going;
  }

  void move(const std::vector<Series>& moved, int64_t& work) {
    spare_.resize(sorted_.size());
    Release* out = spare_.data();
    scan(moved, work, [&](const Release& release) {
      *out++ = release;
      return true;
    });
    sorted_.swap(spare_);
  }

  // A series with a release at `release`, or shortly before.
  int near(const Release& release, Random& random) const {
    int64_t size = sorted_.size(), back = random.below(1 << random.below(7)) % size;
    int64_t at = std::lower_bound(sorted_.begin(), sorted_.end(), release) - sorted_.begin();
    return sorted_[(at - back + size) % size].series;
  }

 private:
  int64_t cycle_ = 1;
  std::vector<Release> sorted_, spare_;
  std::vector<Series> heads_;
  std::vector<char> skipped_;
};

inline Indices all_of(const QueuedTasks& tasks) {
  Indices all(tasks.size());
  std::iota(all.begin(), all.end(), 0);
  return all;
}

// A series for each of some tasks, under the task's own index.
inline std::vector<Series> starts_of(const QueuedTasks& tasks, const Indices& some) {
  std::vector<Series> found;
  for (int task : some)
    found.push_back({{tasks.offsets[task] % tasks.periods[task], task}, tasks.periods[task]});
  return found;
}

}  // namespace kvisits
