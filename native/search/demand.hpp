// Demand pruning: a state is dead if more work falls due within t slots than t.
//
// A task with slack s must start within the next s slots. One scan of a state finds the times with no
// room to spare, and those alone decide which moves lead to an overload. Where visits are long, the scan
// goes from one due time to the next, so that its cost does not depend on the size of a slot.
#pragma once

#include <climits>

#include "engine/kernel.hpp"
#include "search/tasks.hpp"

namespace kvisits {

class Demand {
 public:
  // `wait` is the most slots that a state may leave to other tasks in one move.
  Demand(const SortedTasks& tasks, int horizon, int wait = 0)
      : tasks_(tasks),
        wait_(wait),
        most_tight_(std::clamp(kMostChecks / tasks.size, 1, kMostTight)),
        horizon_(horizon),
        sparse_(dues_per_slot(tasks) < kSparse && tasks.longest_visit > 1),
        due_(sparse_ ? 0 : horizon + 1),
        work_(int64_t(due_.size())) {}

  int64_t take_work() { return std::exchange(work_, 0); }
  size_t bytes() const { return due_.size() * sizeof(int) + footprint(dues_) + footprint(tight_); }

  // Look `horizon` slots ahead, or as far as the constructor allows. left(task) gives its visits left.
  template <class Slack, class Left>
  void scan(const Slack* slack, Left left, int horizon) {
    horizon = std::min(horizon, horizon_);
    least_slack_ = INT_MAX;
    second_slack_ = INT_MAX;
    int64_t dues = 0;
    dues_.clear();
    for (int task = 0; task < tasks_.size; ++task) {
      int visits = left(task);
      int duration = tasks_.duration[task];
      int deadline = tasks_.deadline[task];
      if (visits == 0)
        continue;
      second_slack_ = std::min(second_slack_, std::max(least_slack_, int(slack[task])));
      if (slack[task] < least_slack_) {
        least_slack_ = slack[task];
        most_urgent_ = task;
      }
      for (int time = slack[task] + duration - 1; time <= horizon && visits > 0; time += deadline) {
        if (sparse_)
          dues_.push_back(uint64_t(time) << 32 | uint32_t(duration));
        else
          due_[time] += duration;
        --visits;
      }
      dues += left(task) - visits;
    }
    tight_.clear();
    int longest = std::max(tasks_.longest_visit, wait_);
    auto note = [&](int time, int room) {
      if (room < longest && tight_.size() < most_tight_)
        tight_.push_back({time, room});
    };
    std::sort(dues_.begin(), dues_.end());
    int64_t held = 0;
    for (uint64_t due : dues_) {
      held += uint32_t(due);
      note(int(due >> 32), int(std::max<int64_t>(int64_t(due >> 32) - held, -1)));
    }
    int room = 0;
    for (int time = 1; !sparse_ && time <= horizon; ++time) {
      room += 1 - std::exchange(due_[time], 0);
      note(time, room);
    }
    work_ += 4 * int64_t(tasks_.size) + (sparse_ ? 30 * dues : horizon + std::max<int64_t>(horizon, dues));
  }

  // Whether serving the task now lets no deadline pass, its own included.
  bool legal(int task, int left) const {
    int duration = tasks_.duration[task];
    return (task == most_urgent_ ? second_slack_ : least_slack_) > duration &&
           (left == 1 || duration <= tasks_.deadline[task]);
  }

  // A time at which the state after serving the task is overloaded, or 0.
  int overload(int task, int slack, int left) {
    for (Tight tight : tight_) {
      ++work_;
      if (forbids(tight, task, slack, left))
        return tight.time - tasks_.duration[task];
    }
    return 0;
  }

  // Put first the tight time that forbids most moves. One reason for many moves makes a shorter proof.
  template <class Slack, class Left>
  void prefer_broadest(const Slack* slack, Left left) {
    size_t compared = std::min(tight_.size(), kMostCompared);
    size_t best = 0;
    size_t most = 0;
    for (size_t k = 0; k < compared; ++k) {
      size_t moves = 0;
      for (int task = 0; task < tasks_.size; ++task)
        moves += left(task) && forbids(tight_[k], task, slack[task], left(task));
      if (moves >= most) {
        most = moves;
        best = k;
      }
    }
    if (best)
      std::swap(tight_[0], tight_[best]);
    work_ += 3 * int64_t(compared) * tasks_.size;
  }

  // The same two questions for leaving slots idle, or to some other task.
  bool may_wait(int slots) const { return least_slack_ > slots; }
  int overload_after_wait(int slots) const {
    for (auto [time, room] : tight_)
      if (time > slots && room < slots)
        return time - slots;
    return 0;
  }

 private:
  // Every move is tried against every tight time, so only the earliest are kept. That loses only pruning.
  static constexpr int kMostChecks = 1 << 24;
  static constexpr int kMostTight = 1 << 17;
  static constexpr size_t kMostCompared = 32;
  static constexpr double kSparse = 1.0 / 16;  // below so many due times a slot, sorting them is quicker

  static double dues_per_slot(const SortedTasks& tasks) {
    double dues = 0;
    for (int deadline : tasks.deadline)
      dues += 1.0 / deadline;
    return dues;
  }

  struct Tight {
    int time, room;
  };

  bool forbids(Tight tight, int task, int slack, int left) const {
    int duration = tasks_.duration[task];
    int deadline = tasks_.deadline[task];
    int since = tight.time - duration;
    if (since <= 0 || tight.room >= duration)
      return false;
    // The move helps at that time only if it leaves one visit fewer due by then.
    bool helps =
        since < deadline ? since >= slack - 1 : since % deadline >= slack - 1 || since / deadline >= left;
    return tight.room < 0 || !helps;
  }

  const SortedTasks& tasks_;
  int wait_;
  size_t most_tight_;
  int horizon_;
  bool sparse_;
  std::vector<int> due_;        // the work that falls due in each slot
  std::vector<uint64_t> dues_;  // or, if sparse, each due time above its work
  std::vector<Tight> tight_;
  int least_slack_ = 0;
  int second_slack_ = 0;
  int most_urgent_ = 0;
  int64_t work_;
};

// Call visit(task) for each task that needs trying next in a finite state sorted within each kind.
// Tasks with the same visits left can trade futures if they are of one kind, or have one visit left and
// the same duration and no minimum gaps; of such tasks, only the one with the least slack is tried.
template <class Slack, class Left, class Visit>
void distinct_moves(const SortedTasks& tasks, const Slack* slack, Left left, std::vector<int>& finishing,
                    Visit visit) {
  finishing.assign(tasks.distinct_durations, -1);
  for (int task = 0; task < tasks.size; ++task) {
    int visits = left(task);
    if (visits == 0 || (task > 0 && tasks.kind[task] == tasks.kind[task - 1] && visits == left(task - 1)))
      continue;
    if (visits > 1 || tasks.spaced()) {
      visit(task);
      continue;
    }
    int& most_urgent = finishing[tasks.duration_rank[task]];
    if (most_urgent < 0 || slack[task] < slack[most_urgent])
      most_urgent = task;
  }
  for (int task : finishing)
    if (task >= 0)
      visit(task);
}

}  // namespace kvisits
