// Exact search for a cycle of one given length. Slots idle only if there are minimum gaps.
//
// A task first served in slot f must, by the end, be due no earlier than slot length + f. That fixes how
// many visits it still needs, and all of those must fit. The cycle starts with the last task.
//
// The steps that it records are those of a ring in check/ring.py.
#pragma once

#include "engine/random.hpp"
#include "search/demand.hpp"
#include "search/dominance.hpp"
#include "search/tasks.hpp"

namespace kvisits {

class RingSearch {
 public:
  RingSearch(SortedTasks tasks, int length, size_t max_bytes, size_t max_steps)
      : tasks_(std::move(tasks)),
        size_(tasks_.size),
        length_(length),
        width_(Table::padded((tasks_.spaced() ? 4 : 2) * size_ + 2)),
        max_bytes_(max_bytes),
        max_steps_(max_steps),
        demand_(tasks_, length),
        table_(width_),
        rows_(width_),
        moves_{size_ - 1},
        path_{{-1, 0, 0}} {
    std::copy(tasks_.deadline.begin(), tasks_.deadline.end(), rows_.begin());
    work_ = -demand_.take_work() - 20 * int64_t(size_);
  }

  Outcome run(int64_t work) {
    work_ += work;
    while (work_ > 0) {
      if (path_.empty())
        return Outcome::Exhausted;
      if (path_.back().now == length_)
        return Outcome::Found;
      if (bytes() > max_bytes_)
        return Outcome::OutOfMemory;
      if (moves_.size() > path_.back().moves_begin) {
        advance();
      } else {
        path_.pop_back();
        record({0});
      }
    }
    return Outcome::Running;
  }

  Ints solution() const {
    Ints served;
    for (size_t depth = 1; depth < path_.size(); ++depth)
      served.push_back(path_[depth].move);
    return served;
  }

  // Empty if there were too many.
  std::vector<uint32_t> steps() const { return steps_; }

 private:
  enum RingStep { kRingTight, kRingListed, kRingCovered, kRingCrowded };

  // A row has each task's slack, then its head: the slots from its first visit to the end. The slots used and
  // the slots left follow. With minimum gaps, where less may be better, so do the complements of the first
  // two.
  using Table = DominanceTable<int>;

  struct Frame {
    int move, now;
    size_t moves_begin;
  };

  size_t bytes() const {
    return table_.bytes() + demand_.bytes() + sizeof(int) * length_ + footprint(rows_) + footprint(moves_) +
           footprint(path_);
  }

  void record(std::initializer_list<int> steps) {
    if (!max_steps_)
      return;
    steps_.insert(steps_.end(), steps.begin(), steps.end());
    if (steps_.size() > max_steps_) {
      max_steps_ = 0;
      steps_ = std::vector<uint32_t>();
    }
  }

  void advance() {
    int task = moves_.back();
    int duration = task == kIdle ? 1 : tasks_.duration[task];
    int now = path_.back().now + duration;
    moves_.pop_back();
    rows_.resize((path_.size() + 1) * width_);
    int* slack = &rows_[path_.size() * width_];
    int* head = slack + size_;
    work_ -= 40 + 14 * int64_t(size_);
    std::copy(slack - width_, slack, slack);
    for (int i = 0; i < size_; ++i)
      slack[i] -= duration;
    if (task != kIdle)
      slack[task] = tasks_.deadline[task] - duration + 1;
    head[size_] = now;
    head[size_ + 1] = length_ - now;
    bool first = task != kIdle && head[task] == 0;
    if (first)
      head[task] = length_ - path_.back().now;

    int64_t spare = length_ - now;
    uint64_t key = uint64_t(now) * size_ + task;
    for (int i = 0; i < size_; ++i) {
      int shortfall = head[i] ? 2 * length_ - head[i] + 1 - now - slack[i] : length_;
      int needs = shortfall > 0 ? (shortfall - 1) / tasks_.deadline[i] + 1 : 0;
      spare -= int64_t(needs) * tasks_.duration[i];
      key = key * kGoldenRatio + uint64_t(needs);
      if (!tasks_.spaced())
        continue;
      head[size_ + 2 + i] = length_ - rest(slack, head, i);
      head[2 * size_ + 2 + i] = length_ - head[i];
      key = mix(key + head[i]) + head[size_ + 2 + i];
    }
    if (spare < 0)
      return;  // only at a length that counting rules out
    int step = 4 * (task == kIdle ? size_ : task);
    int crowded_slots = first ? crowded_at_end(head, now) : -1;
    if (crowded_slots >= 0) {
      record({step + kRingCrowded, crowded_slots});
      return;
    }
    const int* row = compared(slack);
    uint32_t cover = table_.cover(mix(key), row, work_);
    if (cover != Table::kAbsent) {
      record({step + kRingCovered, int(cover)});
      return;
    }
    record({step + kRingListed});
    table_.insert(mix(key), row, listed_++, work_);
    path_.push_back({task, now, moves_.size()});
    list_moves(slack, head, now, int(spare));
  }

  // The row as states are compared. One visit anywhere is enough for a deadline as long as the cycle.
  const int* compared(const int* row) {
    if (tasks_.spaced() || tasks_.deadline.back() < length_)
      return row;
    compared_.assign(row, row + width_);
    for (int i = size_; i-- > 0 && tasks_.deadline[i] == length_;)
      if (row[size_ + i]) {
        compared_[i] = length_;
        compared_[size_ + i] = length_;
      }
    return compared_.data();
  }

  // The slots until the task may return.
  int rest(const int* slack, const int* head, int task) const {
    return head[task] ? std::max(0, slack[task] - (tasks_.deadline[task] - tasks_.min_gap[task] + 1)) : 0;
  }

  // Demand, read backwards from the end: a task must start within its deadline of its next cycle's first
  // visit. This gives a number of last slots that are overloaded, or -1.
  int crowded_at_end(const int* head, int now) {
    int rest = length_ - now;
    held_.assign(rest + 1, 0);
    work_ -= 3 * int64_t(length_);
    for (int i = 0; i < size_; ++i)
      for (int t = tasks_.deadline[i] - (head[i] ? length_ - head[i] : now); t <= rest;
           t += tasks_.deadline[i])
        held_[std::max(t, 0)] += tasks_.duration[i];
    int total = 0;
    for (int t = 0; t <= rest; ++t) {
      total += held_[t];
      if (total > t)
        return t;
    }
    return -1;
  }

  // Whether a move of this duration overloads the `since` slots after it. Each such time is recorded once.
  bool overloads(int since, int duration, size_t first_step) {
    if (!since)
      return false;
    int step = 4 * (since + duration) + kRingTight;
    if (max_steps_ && std::find(steps_.begin() + first_step, steps_.end(), uint32_t(step)) == steps_.end())
      record({step});
    return true;
  }

  void list_moves(const int* slack, const int* head, int now, int spare) {
    size_t first_step = steps_.size();
    demand_.scan(slack, [](int) { return INT_MAX; }, 4 * tasks_.deadline.back());
    for (int task = 0; task < size_; ++task) {
      bool twin_waits = !tasks_.first_of_kind(task) && !head[task] && !head[task - 1];
      bool too_soon = tasks_.spaced() &&
                      (rest(slack, head, task) || now + tasks_.min_gap[task] > 2 * length_ - head[task]);
      // A visit that leaves as many to be made takes its slots from the spare ones.
      bool no_room = spare < tasks_.duration[task] && head[task] &&
                     (2 * length_ - head[task] - now - 1) % tasks_.deadline[task] < slack[task] - 1;
      if (!twin_waits && !too_soon && !no_room && now < length_ && demand_.legal(task, INT_MAX) &&
          !overloads(demand_.overload(task, slack[task], INT_MAX), tasks_.duration[task], first_step))
        moves_.push_back(task);
    }
    std::sort(moves_.begin() + path_.back().moves_begin, moves_.end(), [&](int one, int other) {
      int64_t urgency =
          int64_t(slack[one]) * tasks_.deadline[other] - int64_t(slack[other]) * tasks_.deadline[one];
      return urgency != 0 ? urgency > 0 : one > other;
    });
    if (tasks_.spaced() && spare && demand_.may_wait(1) &&
        !overloads(demand_.overload_after_wait(1), 1, first_step))
      moves_.push_back(kIdle);
    work_ -= 100 + 10 * int64_t(size_) + demand_.take_work();
  }

  SortedTasks tasks_;
  int size_, length_, width_;
  size_t max_bytes_, max_steps_;
  uint32_t listed_ = 0;
  Demand demand_;
  Table table_;
  std::vector<int> rows_, compared_, held_, moves_;
  std::vector<uint32_t> steps_;
  std::vector<Frame> path_;
  int64_t work_ = 0;
};

}  // namespace kvisits
