// Spacing: reorder the visits of a cycle so that each task's gaps are as equal as they can be.
//
// A task's gaps add up to the length, so the sum of their squares is least where they are most alike. Over
// all tasks that is the response time variability, but for a constant. A gap outside its window costs a
// penalty on top, and the best cycle without such a gap is kept. A move exchanges two nearby visits, or
// carries one past a few others, and is accepted as in simulated annealing. Only gaps are stored, not starts.
#pragma once

#include <limits>

#include "engine/random.hpp"
#include "search/tasks.hpp"

namespace kvisits {

class Spacer {
 public:
  // `served` has the visits in order, with an item for each idle slot. Each task's squares count by its
  // weight, and one of weight 0 stays where it is. `penalty` is for each slot by which a gap misses its
  // window, and `reach` is the most items that a move spans.
  Spacer(SortedTasks tasks, const Ints& served, Ints weights, double penalty, int reach, uint64_t seed)
      : tasks_(std::move(tasks)),
        weights_(std::move(weights)),
        size_(int(served.size())),
        reach_(std::min(reach, size_ - 1)),
        penalty_(penalty),
        order_(size_),
        visits_(size_),
        random_(seed),
        work_(-20 * int64_t(size_)) {
    std::iota(order_.begin(), order_.end(), 0);
    std::vector<int> last(tasks_.size);
    std::vector<int64_t> since(tasks_.size);
    int64_t now = 0;
    for (int lap = 0; lap < 2; ++lap)  // the first finds each task's last visit
      for (int k = 0; k < size_; ++k) {
        int task = int(served[k]);
        visits_[k] = {task, task == kIdle ? 1 : tasks_.duration[task], k, 0};
        if (task != kIdle) {
          visits_[k].previous = std::exchange(last[task], k);
          visits_[k].gap = int(now - std::exchange(since[task], now));
        }
        now += visits_[k].duration;
      }
    next_.resize(size_);
    for (int k = 0; k < size_; ++k) {
      next_[visits_[k].previous] = k;
      if (visits_[k].task != kIdle)
        charge(visits_[k], 1);
    }
    save_best();
  }

  Outcome run(int64_t work, double temperature) {
    for (work_ += work; work_ > 0 && reach_ > 0;) {
      Cost before = cost_;
      int first = random_.below(size_);
      int span = 1 + random_.below(1 + random_.below(reach_));
      Move move = span == 1 ? kExchange : Move(std::max(0, random_.below(6) - 3));
      if (!shift(first, span, move))
        continue;
      double rise = cost_.squares - before.squares + penalty_ * double(cost_.missed - before.missed);
      if (cost_.forbidden ||
          (rise > 0 && (rise > 15 * temperature || rise > -temperature * std::log(random_.unit())))) {
        for (auto [visit, slots] : shifted_) {
          visits_[visit].gap -= slots;
          visits_[next_[visit]].gap += slots;
        }
        cost_ = before;
        continue;
      }
      reorder(first, span, move);
      if (++moved_ > size_ / 64)  // a copy takes as long as so many moves
        save_best();
    }
    save_best();
    return reach_ > 0 ? Outcome::Running : Outcome::Found;
  }

  // The best cycle that keeps every window; empty if there was none.
  Ints solution() const {
    Ints served;
    for (int visit : best_)
      served.push_back(visits_[visit].task);
    return served;
  }

 private:
  static constexpr int kCached = 30000;  // items; a move in a longer cycle waits for memory

  enum Move { kExchange, kFirstToEnd, kLastToFront };
  struct Visit {
    int task, duration, previous;
    int gap;  // from the previous visit of its task
  };
  struct Cost {
    double squares = 0;
    int64_t missed = 0;
    int forbidden = 0;  // visits that have passed another of their task, or have moved and must stay
  };

  int& at(int place) { return order_[place < size_ ? place : place - size_]; }

  void charge(const Visit& visit, int sign) {
    int min_gap = tasks_.spaced() ? tasks_.min_gap[visit.task] : 0;
    cost_.squares += double(sign * weights_[visit.task] * visit.gap) * visit.gap;
    cost_.missed += sign * std::max({0, visit.gap - tasks_.deadline[visit.task], min_gap - visit.gap});
    cost_.forbidden += sign * (visit.gap <= 0);
  }

  void delay(int visit, int slots) {
    work_ -= 12;
    cost_.forbidden += visits_[visit].task != kIdle && !weights_[visits_[visit].task];
    if (next_[visit] == visit)  // idle, or its task's only visit
      return;
    for (auto [changed, by] : {std::pair{visit, slots}, std::pair{next_[visit], -slots}}) {
      charge(visits_[changed], -1);
      visits_[changed].gap += by;
      charge(visits_[changed], 1);
    }
    shifted_.push_back({visit, slots});
  }

  // Change the gaps as the move would. False if it would change nothing.
  bool shift(int first, int span, Move move) {
    const Visit &head = visits_[at(first)], &tail = visits_[at(first + span)];
    work_ -= (size_ < kCached ? 25 : 100) + span;
    if (move == kExchange && head.task == tail.task)
      return false;
    int leaves = move == kLastToFront ? 0 : head.duration;
    int comes = move == kFirstToEnd ? 0 : tail.duration;
    int between = 0;
    shifted_.clear();
    for (int place = first + (leaves > 0); place <= first + span - (comes > 0); ++place) {
      between += visits_[at(place)].duration;
      if (comes != leaves)
        delay(at(place), comes - leaves);
    }
    if (leaves)
      delay(at(first), between + comes);
    if (comes)
      delay(at(first + span), -between - leaves);
    return true;
  }

  void reorder(int first, int span, Move move) {
    if (move == kExchange)
      std::swap(at(first), at(first + span));
    for (int step = 0; move != kExchange && step < span; ++step) {
      int place = move == kFirstToEnd ? first + step : first + span - 1 - step;
      std::swap(at(place), at(place + 1));
    }
  }

  void save_best() {
    if (cost_.missed || cost_.squares >= least_)
      return;
    least_ = cost_.squares;
    best_ = order_;
    moved_ = 0;
    work_ -= size_ / 4;
  }

  SortedTasks tasks_;
  Ints weights_;
  int size_, reach_;
  double penalty_;
  std::vector<int> order_, best_, next_;
  std::vector<Visit> visits_;
  std::vector<std::pair<int, int>> shifted_;
  Cost cost_;
  double least_ = std::numeric_limits<double>::infinity();
  int64_t moved_ = 0;
  Random random_;
  int64_t work_;
};

}  // namespace kvisits
