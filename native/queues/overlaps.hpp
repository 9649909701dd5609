// The most tasks that run at once on a resource, where none waits.
//
// The cost grows exponentially with the number running, and counts both how long and how often, so
// that shortening an overlap is progress and ending it is more.
#pragma once

#include "queues/releases.hpp"

namespace kvisits {

class Overlaps {
 public:
  explicit Overlaps(const QueuedTasks& tasks) : size_(tasks.size()), releases_(edges(tasks, all_of(tasks))) {}

  void sharpen(int squarings, double scale) {
    top_ = int64_t(scale) + kAbove;
    for (int below = 0; below < kWeights; ++below)
      weights_[below] = std::exp2(std::ldexp(kAbove - below, squarings - 2));
  }
  void begin(const QueuedTasks& tasks, const Indices& moved, int64_t&) { moved_ = edges(tasks, moved); }

  Decision step(const QueuedTasks& tasks, double limit, int64_t& work) {
    running_.assign(tasks.resource_count(), 0);
    since_.assign(running_.size(), 0);
    for (int task = 0; task < size_; ++task) {
      const int64_t period = tasks.periods[task];
      int64_t& running = running_[tasks.resources[task]];
      running =
          std::min(running + (tasks.offsets[task] % period + tasks.durations[task]) / period, kMostRunning);
    }
    work -= 15 * size_;
    const double start_weight = 0.25 * double(releases_.cycle()) / double(releases_.sorted().size());
    double cost = 0;
    int64_t most = 0;
    Release worst_release{0, 0};
    const bool within = releases_.scan(moved_, work, [&](const Release& edge) {
      const bool starts = edge.series >= size_;
      const int64_t resource = tasks.resources[edge.series - starts * size_];
      int64_t& running = running_[resource];
      cost += weight(running) * double(edge.time - std::exchange(since_[resource], edge.time));
      running += starts ? 1 : -1;
      cost += weight(running) * start_weight * starts;
      if (starts && running > most)
        std::tie(most, worst_release) = std::tie(running, edge);
      work -= 3;
      return cost <= limit;
    });
    for (size_t resource = 0; resource < running_.size(); ++resource)
      cost += weight(running_[resource]) * double(releases_.cycle() - since_[resource]);
    if (!within || cost > limit)
      return Decision::Rejected;
    releases_.move(moved_, work);
    std::tie(cost_, most_[0], worst_release_) = std::tie(cost, most, worst_release);
    return Decision::Accepted;
  }

  double cost() const { return cost_; }
  double worst() const { return double(most_[0]); }
  const Ints& figures() const { return most_; }
  int critical_task(Random& random) const { return releases_.near(worst_release_, random) % size_; }
  int group(int) const { return 0; }

 private:
  static constexpr int kWeights = 32;  // the counts that are told apart
  static constexpr int kAbove = 8;     // those of them above the scale
  // Counts saturate here. They only steer the search: Python finds the peak that is reported.
  static constexpr int64_t kMostRunning = int64_t(1) << 62;

  // The ends of these tasks, and then their starts, which come second at one time.
  std::vector<Series> edges(const QueuedTasks& tasks, const Indices& some) const {
    std::vector<Series> found;
    for (const auto& [start, period] : starts_of(tasks, some)) {
      found.push_back({{(start.time + tasks.durations[start.series]) % period, start.series}, period});
      found.push_back({{start.time, size_ + start.series}, period});
    }
    return found;
  }
  double weight(int64_t running) const {
    return weights_[std::clamp<int64_t>(top_ - running, 0, kWeights - 1)];
  }

  int size_;
  Releases releases_;
  std::vector<Series> moved_;
  Ints running_, since_, most_ = Ints(1);
  double weights_[kWeights] = {}, cost_ = 0;
  int64_t top_ = 0;
  Release worst_release_{0, 0};
};

}  // namespace kvisits
