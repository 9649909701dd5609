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

// A stack with a frame for each state on a search's path. Rows are those of rules.hpp, without minimum gaps.
template <class Cell>
class Nogoods {
 public:
  Nogoods(const SortedTasks& tasks, std::shared_ptr<NogoodLog> log)
      : tasks_(tasks),
        size_(tasks.size),
        log_(std::move(log)),
        full_(tasks.deadline.begin(), tasks.deadline.end()),
        waiting_(size_) {}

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
    auto limit = [&](int other, int after) {
      bound[other] = Cell(std::min<int>(bound[other], after + duration));
    };
    for (int other = 0; other < task; ++other)
      limit(other, nogood[other]);
    for (; !tasks_.finite() && !tasks_.last_of_kind(place); ++place)
      limit(place + 1, nogood[place]);
    const int size = size_;  // a local, which no write to a cell can alias
    for (int other = place + 1; other < size; ++other)
      limit(other, nogood[other]);
  }

  // Every move of the top state has failed. Raise it to its nogood, and return the id of that.
  uint32_t pop(Cell* state, int now, const Costs* costs, int64_t& work) {
    state_ = state;
    for (int task = 0; task < size_; ++task)
      lower(task, visits_left(task) ? INT_MAX : 0);
    int64_t last = 0;
    bool priced = false;
    for (int task = 0; task < size_; ++task) {
      uint32_t step = top(steps_)[task];
      if (step == kOverloaded) {
        priced = true;
      } else if (step % 3 == kOverloaded) {
        int time = int(step / 3) + tasks_.duration[task];
        if (time != last) {
          keep_due(time);
          work -= 6 * size_;
        }
        last = time;
      }
    }
    keep_illegal();
    if (priced)
      keep_costs(*costs, now, work);
    keep_twins();
    std::copy(top(bounds_), top(bounds_) + size_, state);
    last_ = log_->add(state, top(steps_));
    bounds_.resize(bounds_.size() - size_);
    steps_.resize(bounds_.size());
    work -= 20 + 12 * size_;
    return last_;
  }

  std::vector<uint32_t> proof() const { return log_->proof(last_, tasks_); }
  size_t bytes() const { return footprint(bounds_) + footprint(steps_) + log_->bytes(); }

 private:
  template <class T>
  T* top(std::vector<T>& frames) {
    return &frames[frames.size() - size_];
  }
  int visits_left(int task) const {
    return tasks_.finite() ? tasks_.visits[task] - state_[size_ + task] : INT_MAX;
  }
  void lower(int task, int slack) { top(bounds_)[task] = Cell(std::min<int>(top(bounds_)[task], slack)); }

  // As many visits must stay due by this time.
  void keep_due(int time) {
    for (int task = 0; task < size_; ++task) {
      int room = time - tasks_.duration[task] + 1 - state_[task];
      if (room >= 0 && visits_left(task))
        lower(task,
              state_[task] + room -
                  std::min(room / tasks_.deadline[task], visits_left(task) - 1) * tasks_.deadline[task]);
    }
  }

  // The moves that are priced out must stay so. The tasks share what they overpay to reach cheaper slots.
  void keep_costs(const Costs& costs, int now, int64_t& work) {
    int64_t overpaid = -costs.after(now);
    int64_t closest = INT64_MAX;
    for (int task = 0; task < size_; ++task) {
      waiting_[task] =
          visits_left(task) ? costs.cheapest(task, visits_left(task), now + 1, now + state_[task]) : 0;
      overpaid += waiting_[task];
      if (top(steps_)[task] == kOverloaded)
        closest = std::min<int64_t>(closest,
                                    costs.cheapest(task, visits_left(task), now, now + 1) - waiting_[task]);
    }
    int64_t margin = overpaid + closest - 1;
    for (int task = 0; task < size_; ++task) {
      if (!visits_left(task))
        continue;
      int slack = state_[task];
      int least = waiting_[task];
      for (; slack < top(bounds_)[task]; ++slack) {
        int cost = costs.cheapest(task, visits_left(task), now + slack, now + slack + 1);
        if (waiting_[task] - cost > std::min(margin, 2 * margin / (size_ - task)))
          break;
        least = std::min(least, cost);
      }
      margin -= waiting_[task] - least;
      lower(task, slack);
      work -= 20 + slack;
    }
  }

  // A move that lets a deadline pass must still do so.
  void keep_illegal() {
    int first = -1;
    int second = -1;
    for (int task = 0; task < size_; ++task) {
      if (!visits_left(task))
        continue;
      if (first < 0 || state_[task] < state_[first])
        second = std::exchange(first, task);
      else if (second < 0 || state_[task] < state_[second])
        second = task;
    }
    for (int task = 0; task < size_; ++task) {
      if (top(steps_)[task] || !visits_left(task))
        continue;
      int other = task == first ? second : first;
      int duration = tasks_.duration[task];
      if (visits_left(task) > 1 && duration > tasks_.deadline[task])
        continue;
      if (other >= 0 && state_[other] <= duration)
        lower(other, duration);
      else
        top(steps_)[task] = kUnexplained;
    }
  }

  // Of tasks that can trade futures only the most urgent is tried, so it must stay the most urgent.
  void keep_twins() {
    auto alike = [&](int task, int other) {
      return visits_left(task) == visits_left(other) && tasks_.kind[task] == tasks_.kind[other];
    };
    uint32_t* steps = top(steps_);
    finishing_.assign(tasks_.distinct_durations, -1);
    for (int task = 0; tasks_.finite() && task < size_; ++task) {
      int& most_urgent = finishing_[tasks_.duration_rank[task]];
      if (visits_left(task) == 1 && (most_urgent < 0 || state_[task] < state_[most_urgent]))
        most_urgent = task;
    }
    for (int task = size_; task-- > 1;)
      if (visits_left(task) > 1 && alike(task, task - 1))
        lower(task - 1, top(bounds_)[task]);
    int head = 0;
    for (int task = 0; task < size_; ++task) {
      if (!alike(task, head))
        head = task;
      if (steps[task] != kUnexplained)
        continue;
      int twin = visits_left(task) == 1 ? finishing_[tasks_.duration_rank[task]] : head;
      lower(twin, top(bounds_)[task]);
      steps[task] = 3 * uint32_t(twin + 1) + kTwin;
    }
  }

  static constexpr uint32_t kUnexplained = UINT32_MAX;
  const SortedTasks& tasks_;
  int size_;
  std::shared_ptr<NogoodLog> log_;
  const Cell* state_ = nullptr;
  std::vector<Cell> full_, bounds_;
  std::vector<uint32_t> steps_;
  std::vector<int> waiting_, finishing_;
  uint32_t last_ = 0;
};

}  // namespace kvisits
