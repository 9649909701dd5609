// How unevenly each clock releases its work, without the hyperperiod.
//
// A task's work so far, less its mean rate, is a sawtooth. The variance of a sum of those is a sum over
// pairs, and a pair's share depends only on its offsets modulo the common divisor of its periods. Unlike a
// maximum, the variance notices every move, so it finds good offsets quickly, for another evaluator to
// finish.
#pragma once

#include "queues/releases.hpp"

namespace kvisits {

class Bursts {
 public:
  // The weights do not rise, and a pair has the lesser of its two.
  Bursts(const QueuedTasks& tasks, Ints clocks, std::vector<double> weights)
      : clocks_(std::move(clocks)),
        weights_(std::move(weights)),
        offsets_(tasks.offsets),
        members_(tasks.size()) {
    for (int task = 0; task < tasks.size(); ++task) {
      members_[clocks_[task]].push_back(task);
      cost_ += weights_[task] * std::pow(double(tasks.durations[task]), 2) / 12;
    }
  }

  void sharpen(int, double) {}
  void begin(const QueuedTasks&, const Indices& moved, int64_t&) { moved_ = moved; }

  Decision step(const QueuedTasks& tasks, double limit, int64_t& work) {
    if (known_ < tasks.size()) {
      cost_ += change(tasks, known_, known_, false, work);
      return ++known_ < tasks.size() ? Decision::Open : Decision::Accepted;
    }
    double cost = cost_;
    Ints before;
    for (int task : moved_) {
      cost += change(tasks, task, tasks.size(), true, work);
      before.push_back(std::exchange(offsets_[task], tasks.offsets[task]));
    }
    for (size_t i = 0; cost > limit && i < moved_.size(); ++i)
      offsets_[moved_[i]] = before[i];
    cost_ = cost > limit ? cost_ : cost;
    return cost > limit ? Decision::Rejected : Decision::Accepted;
  }

  double cost() const { return cost_; }
  double worst() const { return cost_; }
  const Ints& figures() const { return clocks_; }
  int critical_task(Random& random) const { return random.below(int(clocks_.size())); }
  int group(int task) const { return int(clocks_[task]); }

 private:
  // What the task's pairs with those before `end` add at its new offset, and if it has `moved`, less the old.
  double change(const QueuedTasks& tasks, int task, int end, bool moved, int64_t& work) const {
    double sum = 0, common = 0, scale = 0;
    int64_t period = 0;
    for (int other : members_[clocks_[task]]) {
      if (other == task || other >= end)
        continue;
      if (period != tasks.periods[other]) {
        common = double(std::gcd(period = tasks.periods[other], tasks.periods[task]));
        scale = common / double(period) * common / double(tasks.periods[task]);
        work -= 20;
      }
      auto shape = [&](int64_t offset) {
        const double laps = double(std::abs(offset - offsets_[other])) / common,
                     part = laps - double(int64_t(laps));
        return part * (part - 1) + 1.0 / 6;
      };
      const double now = shape(tasks.offsets[task]) - (moved ? shape(offsets_[task]) : 0);
      sum += weights_[std::max(task, other)] * double(tasks.durations[other]) * scale * now;
      work -= 6;
    }
    return sum * double(tasks.durations[task]);
  }

  Ints clocks_;
  std::vector<double> weights_;
  Ints offsets_;
  std::vector<Indices> members_;
  Indices moved_;
  double cost_ = 0;
  int known_ = 0;
};

}  // namespace kvisits
