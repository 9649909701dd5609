// Plain deadlines on several resources, each a tree of splits, grown from the roots down.
//
// A free leaf with period q splits into m that take turns. Tasks come in order of deadline, and each takes
// the leaf that wastes least, split as far as its deadline allows, one prime at a time. A few tasks are
// perturbed: they break ties and order the primes at random, or waste a little more. Annealing changes the
// perturbations until no task is left over.
#pragma once

#include "engine/kernel.hpp"
#include "engine/random.hpp"

namespace kvisits {

class SplitSearch {
 public:
  // `deadlines` ascend, and are below 2^31.
  SplitSearch(const Ints& deadlines, int roots, uint64_t seed)
      : deadline_(deadlines),
        perturbation_(deadlines.size()),
        left_(deadlines.size() + 1),
        roots_(roots),
        random_(seed) {
    for (size_t task = deadlines.size(); task-- > 0;)
      left_[task] = left_[task + 1] + 1 / double(deadlines[task]);
  }

  // The temperature is a density.
  Outcome run(int64_t work, double temperature) {
    for (work_ += work; cost_ > 0;) {
      if (work_ <= 0)
        return Outcome::Running;
      const int task =
          int(double(perturbation_.size()) * std::pow(random_.unit(), 2));  // early choices matter most
      const uint64_t before = perturbation_[task];
      if (cost_ < INFINITY)
        perturbation_[task] = before && random_.below(2) ? 0 : random_.next();
      const double limit = cost_ - temperature * std::log(random_.unit());
      if (const double cost = grow(limit); cost <= limit)
        cost_ = cost;
      else
        perturbation_[task] = before;
    }
    return Outcome::Found;
  }

  // Each task's resource, period and offset.
  Ints solution() const { return placed_; }

 private:
  struct Leaves {  // siblings: those at the offsets first, first + step, ...
    uint32_t period, count, first, step;
    int root;
  };

  // The density of the tasks that are left over, or more than `limit`.
  double grow(double limit) {
    free_.clear();
    placed_.clear();
    for (int root = 0; root < roots_; ++root)
      free_.push_back({1, 1, 0, 0, root});
    double room = roots_ - left_[0];
    for (size_t task = 0; task < deadline_.size(); ++task) {
      if (free_.empty())
        return left_[task];
      if (-room > limit + 1e-9)
        return INFINITY;
      work_ -= 60 + 4 * int64_t(free_.size());
      room -= serve(uint32_t(deadline_[task]), perturbation_[task]);
    }
    return 0;
  }

  // Returns the waste.
  double serve(uint32_t deadline, uint64_t perturbation) {
    size_t best = 0;
    uint64_t least = UINT64_MAX;
    for (size_t index = 0; index < free_.size(); ++index) {
      const uint32_t period = free_[index].period;
      const uint64_t noise = perturbation ? mix(perturbation + period) : 0;
      const uint64_t lost = deadline % period + (perturbation % 4 == 2 ? (noise >> 32) % 4 : 0);
      const uint64_t rank = lost << 32 | uint32_t(perturbation ? noise : ~period);
      if (rank < least) {
        least = rank;
        best = index;
      }
    }
    const int root = free_[best].root;
    uint32_t period = free_[best].period;
    uint32_t parts = deadline / period;
    const uint32_t offset = free_[best].first + --free_[best].count * free_[best].step;
    if (!free_[best].count) {
      free_[best] = free_.back();
      free_.pop_back();
    }
    if (parts > 2 && perturbation % 16 == 1)
      --parts;
    primes_.clear();
    for (uint32_t prime = 2; prime * prime <= parts; ++prime)
      for (work_ -= 3; parts % prime == 0; parts /= prime)
        primes_.push_back(prime);
    if (parts > 1)
      primes_.push_back(parts);
    if (perturbation)
      Random(perturbation).shuffle(primes_);
    for (uint32_t prime : primes_) {
      free_.push_back({period * prime, prime - 1, offset + period, period, root});
      period *= prime;
    }
    placed_.insert(placed_.end(), {root, period, offset});
    return 1 / double(period) - 1 / double(deadline);
  }

  const Ints deadline_;
  std::vector<uint64_t> perturbation_;  // of each task: 0 for none, else the seed of its choices
  std::vector<double> left_;            // the density of the tasks from each on
  const int roots_;
  std::vector<Leaves> free_;
  std::vector<uint32_t> primes_;
  Ints placed_;
  Random random_;
  double cost_ = INFINITY;
  int64_t work_ = 0;
};

}  // namespace kvisits
