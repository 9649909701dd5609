// Supply pruning, for covering: a state is dead if its tasks cannot make t visits in the next t slots.
//
// One scan finds the times at which visits would run short if no task took the present slot. A task that
// takes it gains a visit only at the multiples of its period, so each short time must be such a multiple.
#pragma once

#include "engine/kernel.hpp"
#include "search/tasks.hpp"

namespace kvisits {

class Supply {
 public:
  Supply(const SortedTasks& tasks, int horizon) : tasks_(tasks), starts_(horizon + 1) {
    for (int period : tasks.min_gap)
      density_ += 1.0 / period;
  }

  int64_t take_work() { return std::exchange(work_, 0); }

  // rest(task) gives the slots until it may return.
  template <class Rest>
  void scan(Rest rest) {
    // Supply grows by the density a slot, so it cannot be short once it has made up for the rests.
    double backlog = 1;
    for (int task = 0; task < tasks_.size; ++task)
      backlog += double(rest(task) + 1) / tasks_.min_gap[task];
    int horizon = int(std::min(backlog / std::max(density_ - 1, 1e-9), double(starts_.size() - 1)));
    for (int task = 0; task < tasks_.size; ++task)
      for (int t = std::max(rest(task), 1); t <= horizon; t += tasks_.min_gap[task])
        ++starts_[t];
    short_.clear();
    int surplus = -1;
    for (int t = 1; t <= horizon; ++t) {
      surplus += std::exchange(starts_[t], 0) - 1;
      if (surplus < 0)
        short_.push_back({t, -surplus});
    }
    work_ += 8 * int64_t(tasks_.size) + 3 * horizon;
  }

  // A number of slots that cannot be filled after the task takes the present one, or 0.
  int shortage(int task) const {
    for (auto [time, missing] : short_)
      if (missing > 1 || time % tasks_.min_gap[task])
        return time;
    return 0;
  }

 private:
  struct Short {
    int time, missing;
  };

  const SortedTasks& tasks_;
  std::vector<int> starts_;  // the visits that can start in each slot
  std::vector<Short> short_;
  double density_ = 0;
  int64_t work_ = 0;
};

}  // namespace kvisits
