// The tasks as the searches see them. src/kvisits/search/sorted_tasks.py sorts them and builds this.
#pragma once

#include "engine/kernel.hpp"

namespace kvisits {

constexpr int kIdle = -1;  // in a sequence of visits, one idle slot

// Tasks sorted by deadline, duration, minimum gap and visits. Without visits they are perpetual.
struct SortedTasks {
  std::vector<int> deadline, duration, visits;
  std::vector<int> min_gap;        // each at least the duration; if empty, no slot need idle
  std::vector<int> kind;           // tasks of one kind have the same deadline, duration and minimum gap
  std::vector<int> duration_rank;  // among the distinct durations
  int size, kinds, longest_visit, distinct_durations;
  int length = 0;  // busy slots in a finite schedule

  SortedTasks(const Ints& deadlines, const Ints& durations, const Ints& counts, const Ints& min_gaps)
      : deadline(deadlines.begin(), deadlines.end()),
        duration(durations.begin(), durations.end()),
        visits(counts.begin(), counts.end()),
        min_gap(min_gaps.begin(), min_gaps.end()),
        kind(deadlines.size()),
        size(int(deadlines.size())),
        longest_visit(*std::max_element(duration.begin(), duration.end())) {
    for (int i = 1; i < size; ++i)
      kind[i] = kind[i - 1] + (deadline[i] != deadline[i - 1] || duration[i] != duration[i - 1] ||
                               (spaced() && min_gap[i] != min_gap[i - 1]));
    kinds = kind.back() + 1;
    std::vector<int> distinct = duration;
    std::sort(distinct.begin(), distinct.end());
    distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
    distinct_durations = int(distinct.size());
    for (int slots : duration)
      duration_rank.push_back(
          int(std::lower_bound(distinct.begin(), distinct.end(), slots) - distinct.begin()));
    if (finite())
      length = std::inner_product(visits.begin(), visits.end(), duration.begin(), 0);
  }

  bool finite() const { return !visits.empty(); }
  bool spaced() const { return !min_gap.empty(); }
  bool first_of_kind(int task) const { return task == 0 || kind[task - 1] != kind[task]; }
  bool last_of_kind(int task) const { return task + 1 == size || kind[task + 1] != kind[task]; }
  // Only for finite tasks.
  bool same_as_next(int task) const { return !last_of_kind(task) && visits[task + 1] == visits[task]; }
};

}  // namespace kvisits
