// Why a state is dead, and so which better states are dead for the same reasons.
//
// Each move of a dead state misses a deadline, leads to an overload, or reaches a dead state. Each such
// reason holds for as long as some slacks stay below some bounds, and says nothing of the rest. The least of
// those bounds make a nogood: the best state that the reasons refute. It covers far more than the state
// itself.
#pragma once

#include <climits>
#include <memory>

#include "search/costs.hpp"
#include "search/states/nogood_log.hpp"
#include "search/states/step.hpp"
#include "search/tasks.hpp"

namespace kvisits {

// A stack with a frame for each state on a search's path. Rows are those of rules.hpp, without least gaps.
template <class Cell>
class Nogoods {
 public:
  Nogoods(const Tasks& tasks, std::shared_ptr<NogoodLog> log)
      : tasks_(tasks),
        n_(tasks.size),
        log_(std::move(log)),
        full_(tasks.deadline.begin(), tasks.deadline.end()),
        waiting_(n_) {}

  void push() {
    bounds_.insert(bounds_.end(), full_.begin(), full_.end());
    steps_.resize(bounds_.size());
  }

  void clear() {
    bounds_.clear();
    steps_.clear();
  }

  // The move leads to an overload `time` slots after its end or, for 0, is priced out.
  void overloaded(int task, int time) { top(steps_)[task] = 3 * uint32_t(time) + kOverloaded; }

  // The move leads to a state that is no better than this nogood.
  void covered(int task, const Cell* nogood, uint32_t id) {
    top(steps_)[task] = 3 * id + kCovered;
    Cell* bound = top(bounds_);
    int duration = tasks_.duration[task];
    int place = task;
    auto limit = [&](int i, int after) { bound[i] = Cell(std::min<int>(bound[i], after + duration)); };
    for (int i = 0; i < task; ++i) limit(i, nogood[i]);
    for (; !tasks_.finite() && !tasks_.last_of_kind(place); ++place) limit(place + 1, nogood[place]);
    const int size = n_;  // a local, which no write to a cell can alias
    for (int i = place + 1; i < size; ++i) limit(i, nogood[i]);
  }

  // Every move of the top state has failed. Raise it to its nogood, and return the id of that.
  uint32_t pop(Cell* state, int now, const Costs* costs, int64_t& work) {
    state_ = state;
    for (int i = 0; i < n_; ++i) lower(i, left(i) ? INT_MAX : 0);
    int64_t last = 0;
    bool priced = false;
    for (int i = 0; i < n_; ++i) {
      uint32_t step = top(steps_)[i];
      if (step == kOverloaded) {
        priced = true;
      } else if (step % 3 == kOverloaded) {
        int time = int(step / 3) + tasks_.duration[i];
        if (time != last) {
          keep_due(time);
          work -= 6 * n_;
        }
        last = time;
      }
    }
    keep_barred();
    if (priced) keep_costs(*costs, now, work);
    keep_twins();
    std::copy(top(bounds_), top(bounds_) + n_, state);
    last_ = log_->add(state, top(steps_));
    bounds_.resize(bounds_.size() - n_);
    steps_.resize(bounds_.size());
    work -= 20 + 12 * n_;
    return last_;
  }

  std::vector<uint32_t> proof() const { return log_->proof(last_, tasks_); }
  size_t bytes() const { return footprint(bounds_) + footprint(steps_) + log_->bytes(); }

 private:
  template <class T>
  T* top(std::vector<T>& frames) {
    return &frames[frames.size() - n_];
  }
  int left(int i) const { return tasks_.finite() ? tasks_.visits[i] - state_[n_ + i] : INT_MAX; }
  void lower(int i, int slack) { top(bounds_)[i] = Cell(std::min<int>(top(bounds_)[i], slack)); }

  // As many visits must stay due by this time.
  void keep_due(int time) {
    for (int i = 0; i < n_; ++i) {
      int room = time - tasks_.duration[i] + 1 - state_[i];
      if (room >= 0 && left(i))
        lower(i, state_[i] + room - std::min(room / tasks_.deadline[i], left(i) - 1) * tasks_.deadline[i]);
    }
  }

  // The moves that are priced out must stay so. The tasks share what they overpay to reach cheaper slots.
  void keep_costs(const Costs& costs, int now, int64_t& work) {
    int64_t overpaid = -costs.after(now);
    int64_t closest = INT64_MAX;
    for (int i = 0; i < n_; ++i) {
      waiting_[i] = left(i) ? costs.cheapest(i, left(i), now + 1, now + state_[i]) : 0;
      overpaid += waiting_[i];
      if (top(steps_)[i] == kOverloaded)
        closest = std::min<int64_t>(closest, costs.cheapest(i, left(i), now, now + 1) - waiting_[i]);
    }
    int64_t margin = overpaid + closest - 1;
    for (int i = 0; i < n_; ++i) {
      if (!left(i)) continue;
      int slack = state_[i];
      int least = waiting_[i];
      for (; slack < top(bounds_)[i]; ++slack) {
        int cost = costs.cheapest(i, left(i), now + slack, now + slack + 1);
        if (waiting_[i] - cost > std::min(margin, 2 * margin / (n_ - i))) break;
        least = std::min(least, cost);
      }
      margin -= waiting_[i] - least;
      lower(i, slack);
      work -= 20 + slack;
    }
  }

  // A move that lets a deadline pass must still do so.
  void keep_barred() {
    int first = -1;
    int second = -1;
    for (int i = 0; i < n_; ++i) {
      if (!left(i)) continue;
      if (first < 0 || state_[i] < state_[first])
        second = std::exchange(first, i);
      else if (second < 0 || state_[i] < state_[second])
        second = i;
    }
    for (int i = 0; i < n_; ++i) {
      if (top(steps_)[i] || !left(i)) continue;
      int other = i == first ? second : first;
      int duration = tasks_.duration[i];
      if (left(i) > 1 && duration > tasks_.deadline[i]) continue;
      if (other >= 0 && state_[other] <= duration)
        lower(other, duration);
      else
        top(steps_)[i] = kUnexplained;
    }
  }

  // Of tasks that can trade futures only the most urgent is tried, so it must stay the most urgent.
  void keep_twins() {
    auto alike = [&](int i, int k) { return left(i) == left(k) && tasks_.kind[i] == tasks_.kind[k]; };
    uint32_t* steps = top(steps_);
    finishing_.assign(tasks_.distinct_durations, -1);
    for (int i = 0; tasks_.finite() && i < n_; ++i) {
      int& rival = finishing_[tasks_.duration_rank[i]];
      if (left(i) == 1 && (rival < 0 || state_[i] < state_[rival])) rival = i;
    }
    for (int i = n_; i-- > 1;)
      if (left(i) > 1 && alike(i, i - 1)) lower(i - 1, top(bounds_)[i]);
    int head = 0;
    for (int i = 0; i < n_; ++i) {
      if (!alike(i, head)) head = i;
      if (steps[i] != kUnexplained) continue;
      int twin = left(i) == 1 ? finishing_[tasks_.duration_rank[i]] : head;
      lower(twin, top(bounds_)[i]);
      steps[i] = 3 * uint32_t(twin + 1) + kTwin;
    }
  }

  static constexpr uint32_t kUnexplained = UINT32_MAX;
  const Tasks& tasks_;
  int n_;
  std::shared_ptr<NogoodLog> log_;
  const Cell* state_ = nullptr;
  std::vector<Cell> full_, bounds_;
  std::vector<uint32_t> steps_;
  std::vector<int> waiting_, finishing_;
  uint32_t last_ = 0;
};

}  // namespace kvisits
