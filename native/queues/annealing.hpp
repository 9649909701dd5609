// Annealing the offsets of queued tasks, for any evaluator of them: Waits, Overlaps or Responses.
//
// An evaluator's cost is a soft maximum, so that relieving the second worst counts too. The most that a move
// may cost is drawn before it is evaluated, which lets the evaluator stop early. Good offsets put a release
// at another task's release or end, and half the moves aim there.
#pragma once

#include "queues/releases.hpp"

namespace kvisits {

// A task's offset is one of `widths` slots from its `firsts`, and its resource one of its `resources`.
struct Freedom {
  Ints firsts, widths;
  std::vector<Indices> resources;
};

template <class Evaluator>
class QueueAnnealer {
 public:
  template <class... More>
  QueueAnnealer(const QueuedTasks& tasks, Freedom freedom, uint64_t seed, More... more)
      : tasks_(tasks), best_(tasks), freedom_(std::move(freedom)), evaluator_(tasks, more...), random_(seed) {
    for (int task = 0; task < tasks.size(); ++task) {
      groups_.resize(std::max(groups_.size(), size_t(evaluator_.group(task) + 1)));
      groups_[evaluator_.group(task)].push_back(task);
    }
    evaluator_.sharpen(0, 1);
    evaluator_.begin(tasks_, {}, work_);
  }

  // Anneal until the worst is at most `goal`. A temperature is a share of the worst.
  Outcome run(int64_t work, double temperature, int squarings, double goal) {
    for (work_ += work; work_ > 0;) {
      if (evaluating_) {
        conclude(evaluator_.step(tasks_, limit_, work_));
      } else if (least_.first <= goal) {
        return Outcome::Found;
      } else if (squarings != squarings_ || evaluator_.worst() < kRescale * scale_) {
        evaluator_.sharpen(squarings_ = squarings, scale_ = evaluator_.worst());
        moved_.clear();
        least_.second = INFINITY;
        begin(INFINITY);
      } else if (propose()) {
        begin(evaluator_.cost() * std::pow(random_.unit(), -std::ldexp(temperature, squarings)));
      }
    }
    return Outcome::Running;
  }

  double worst() const { return least_.first; }
  Ints solution() const { return best_.offsets; }
  Ints resources() const { return best_.resources; }
  Ints figures() const { return figures_; }

 private:
  static constexpr double kRescale = 0.5;

  void begin(double limit) {
    limit_ = limit;
    evaluating_ = true;
    evaluator_.begin(tasks_, moved_, work_);
  }

  void conclude(Decision decision) {
    evaluating_ = decision == Decision::Open;
    if (decision == Decision::Rejected) {
      for (size_t i = 0; i < moved_.size(); ++i)
        std::tie(tasks_.offsets[moved_[i]], tasks_.resources[moved_[i]]) = before_[i];
    } else if (!evaluating_ && std::pair(evaluator_.worst(), evaluator_.cost()) < least_) {
      least_ = {evaluator_.worst(), evaluator_.cost()};
      best_ = tasks_;
      figures_ = evaluator_.figures();
    }
  }

  int64_t below(int64_t bound) { return int64_t(random_.next() % uint64_t(bound)); }
  int any(const Indices& some) { return some[random_.below(int(some.size()))]; }

  // Give a task the slot that holds this time, or the nearest that it may have, and the resource if it may.
  void place(int task, int64_t time, int64_t resource) {
    const int64_t slot = tasks_.slot, period = tasks_.periods[task], width = freedom_.widths[task];
    int64_t at = ((time - freedom_.firsts[task]) % period + period) % period / slot;
    if (at >= width)
      at = at - width < period / slot - at ? width - 1 : 0;
    const Indices& allowed = freedom_.resources[task];
    if (std::find(allowed.begin(), allowed.end(), resource) == allowed.end())
      resource = tasks_.resources[task];
    const std::pair place(freedom_.firsts[task] + at * slot, resource);
    if (place == std::pair(tasks_.offsets[task], tasks_.resources[task]))
      return;
    moved_.push_back(task);
    before_.emplace_back(tasks_.offsets[task], tasks_.resources[task]);
    std::tie(tasks_.offsets[task], tasks_.resources[task]) = place;
  }

  bool propose() {
    work_ -= 250;
    moved_.clear();
    before_.clear();
    const int task = random_.below(2) ? evaluator_.critical_task(random_) : random_.below(tasks_.size());
    const int other = any(groups_[evaluator_.group(task)]);
    const int64_t slot = tasks_.slot, period = tasks_.periods[task], own = tasks_.offsets[task];
    const int64_t home = tasks_.resources[task], there = tasks_.resources[other];
    const int64_t common = std::gcd(period, tasks_.periods[other]);
    const int64_t lap = common * below(period / common);
    const int64_t apart =
        ((tasks_.offsets[other] - own) % common + common + common / 2) % common - common / 2;
    const int64_t theirs = own + apart + lap * random_.below(2);
    const double reach = double(tasks_.durations[task] + tasks_.durations[other]) / double(slot) + 2;
    const int64_t shift = int64_t(std::pow(reach, random_.unit())) * slot * (2 * random_.below(2) - 1);
    switch (other == task ? 0 : random_.below(9)) {
      case 0:
        place(task, below(period), any(freedom_.resources[task]));
        break;
      case 1:
        place(task, own + lap, home);
        break;
      case 2:
        place(task, theirs + tasks_.durations[other] + slot - 1, there);
        break;
      case 3:
        place(task, theirs - tasks_.durations[task], there);
        break;
      case 4:
        place(task, theirs + slot * (random_.below(3) - 1), there);
        break;
      case 5:
        place(task, theirs, there);
        place(other, tasks_.offsets[other] - (theirs - own), home);
        break;
      case 6:
        place(other, tasks_.offsets[other] + shift, there);
        [[fallthrough]];
      default:
        place(task, own + shift, home);
    }
    return !moved_.empty();
  }

  QueuedTasks tasks_, best_;
  Freedom freedom_;
  Evaluator evaluator_;
  Random random_;
  std::vector<Indices> groups_;
  Indices moved_;
  std::vector<std::pair<int64_t, int64_t>> before_;
  Ints figures_;
  std::pair<double, double> least_{INFINITY, INFINITY};  // the worst, and its cost
  double limit_ = INFINITY, scale_ = 1;
  int64_t work_ = 0;
  int squarings_ = -1;
  bool evaluating_ = true;
};

}  // namespace kvisits
