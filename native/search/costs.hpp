// The least a task pays for its remaining visits when slots have integer prices.
//
// A schedule buys each slot once, so a state whose tasks must pay more than the remaining slots cost is dead.
#pragma once

#include "search/tasks.hpp"
#include "search/window.hpp"

namespace kvisits {

class Costs {
 public:
  static constexpr int kNever = 1 << 30;  // the prices must sum to less

  Costs(const SortedTasks& tasks, const Ints& prices)
      : tasks_(tasks), rows_(tasks), sums_(tasks.length + 1), table_(size_t(rows_.count()) * tasks.length) {
    std::partial_sum(prices.begin(), prices.end(), sums_.begin() + 1);
    int length = tasks.length;
    for (int i = 0; i < tasks.size; ++i)
      for (int left = 1; tasks.last_of_kind(i) && left <= tasks.visits[i]; ++left) {
        int* row = &table_[offset(i, left)];
        int duration = tasks.duration[i];
        if (left > 1)
          slide(row - length, length, row, length, duration, tasks.deadline[i], kNever,
                [](int a, int b) { return std::min(a, b); });
        for (int t = 0; t < length; ++t)
          row[t] = t + duration > length ? kNever : std::min(kNever, row[t] + sums_[t + duration] - sums_[t]);
      }
  }

  // The least that the task pays for `left` visits, the first of which starts in [from, to).
  int cheapest(int task, int left, int from, int to) const {
    const int* row = &table_[offset(task, left)];
    int least = kNever;
    int end = std::min(to, tasks_.length);
    for (int t = from; t < end; ++t)
      least = std::min(least, row[t]);
    return least;
  }

  int after(int now) const { return sums_.back() - sums_[now]; }

  // What the slots cost beyond the least the tasks can pay. Below zero, there is no schedule.
  int64_t surplus() const {
    int64_t surplus = after(0);
    int least = 0;
    for (int i = 0; i < tasks_.size; ++i) {
      if (i == 0 || !tasks_.same_as_next(i - 1))
        least = cheapest(i, tasks_.visits[i], 0, tasks_.deadline[i]);
      surplus -= least;
    }
    return surplus;
  }

  size_t bytes() const { return (table_.size() + sums_.size()) * sizeof(int); }
  int64_t work_to_build() const { return 5 * int64_t(table_.size()); }

 private:
  size_t offset(int task, int left) const {
    return size_t(rows_.of(tasks_.kind[task], left)) * tasks_.length;
  }

  const SortedTasks& tasks_;
  Rows rows_;
  std::vector<int> sums_, table_;
};

}  // namespace kvisits
