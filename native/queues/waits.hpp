// Each task's worst wait, first come first served.
//
// A queue that starts empty waits no longer than the real one, and agrees with it from the first moment at
// which that is idle. So one hyperperiod and the start of the next give the exact waits, and a move can be
// rejected as soon as the waits so far cost too much.
#pragma once

#include "queues/releases.hpp"

namespace kvisits {

class Waits {
 public:
  explicit Waits(const QueuedTasks& tasks) : releases_(starts_of(tasks, all_of(tasks))) {}

  void sharpen(int squarings, double scale) {
    squarings_ = squarings;
    scale_ = scale;
  }
  void begin(const QueuedTasks& tasks, const Indices& moved, int64_t&) { moved_ = starts_of(tasks, moved); }

  Decision step(const QueuedTasks& tasks, double limit, int64_t& work) {
    const int64_t cycle = releases_.cycle();
    free_.assign(tasks.resource_count(), 0);
    work -= 12 * tasks.size();
    if (overloaded(tasks))
      return Decision::Rejected;
    tried_.assign(tasks.size(), 0);
    terms_.assign(tasks.size(), 0);
    double cost = 0, worst = 0;
    Release worst_release{0, 0};
    auto serve = [&](const Release& release, int64_t time) {
      const int task = release.series;
      int64_t& free = free_[tasks.resources[task]];
      const int64_t wait = free - time;
      free = std::max(free, time) + tasks.durations[task];
      if (wait <= tried_[task])
        return true;
      const double ratio = double(tried_[task] = wait) / double(tasks.periods[task]);
      const double term = sharpened(ratio / scale_, squarings_);
      cost += term - std::exchange(terms_[task], term);
      if (ratio > worst)
        std::tie(worst, worst_release) = std::pair(ratio, release);
      work -= 20;
      return cost <= limit;
    };
    if (!releases_.scan(moved_, work, [&](const Release& release) { return serve(release, release.time); }))
      return Decision::Rejected;
    int64_t busy = *std::max_element(free_.begin(), free_.end());
    releases_.scan(moved_, work, [&](const Release& release) {
      const bool going = release.time + cycle < busy && serve(release, release.time + cycle);
      busy = std::max(busy, free_[tasks.resources[release.series]]);
      return going;
    });
    if (cost > limit)
      return Decision::Rejected;
    releases_.move(moved_, work);
    waits_.swap(tried_);
    std::tie(cost_, worst_, worst_release_) = std::tie(cost, worst, worst_release);
    return Decision::Accepted;
  }

  double cost() const { return cost_; }
  double worst() const { return worst_; }
  const Ints& figures() const { return waits_; }
  int critical_task(Random& random) const { return releases_.near(worst_release_, random); }
  int group(int) const { return 0; }

 private:
  bool overloaded(const QueuedTasks& tasks) const {
    Ints room(free_.size(), releases_.cycle());
    for (int task = 0; task < tasks.size(); ++task)
      if ((room[tasks.resources[task]] -= releases_.cycle() / tasks.periods[task] * tasks.durations[task]) <
          0)
        return true;
    return false;
  }

  Releases releases_;
  std::vector<Series> moved_;
  Ints waits_, tried_, free_;
  std::vector<double> terms_;
  Release worst_release_{0, 0};
  double cost_ = 0, worst_ = 0, scale_ = 1;
  int squarings_ = 0;
};

}  // namespace kvisits
