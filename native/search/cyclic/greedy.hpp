// A quick search for a cycle of a few tasks with short deadlines and visits of one slot. It never refutes.
//
// It extends one schedule depth first, and serves first the task that loses least by it. Equal tasks take
// turns. A state is a few vector registers, and only a hash of it is remembered.
//
// Slots u to v - 1 of the schedule can repeat if each task's slack at v is at least the time from u to its
// next visit. That is less than its slack at u, so a cycle closes long before any state returns.
#pragma once

#include <array>
#include <stdexcept>

#include "engine/random.hpp"
#include "search/dominance.hpp"

namespace kvisits {

class GreedySearch {
 public:
  static constexpr int kMostTasks = 32;
  static constexpr int kLongestDeadline = 126;

  // The deadlines are sorted. After `stall` states with no gain in depth, `backtrack` slots are taken back.
  GreedySearch(const Ints& deadlines, int stall, int backtrack)
      : size_(int(deadlines.size())), stall_(stall), backtrack_(backtrack), seen_(1 << kHashBits) {
    if (!size_ || size_ > kMostTasks || deadlines[0] < 1 || deadlines.back() > kLongestDeadline ||
        !std::is_sorted(deadlines.begin(), deadlines.end()))
      throw std::invalid_argument("the deadlines do not suit the greedy search");
    std::copy(deadlines.begin(), deadlines.end(), deadline_.begin());
    for (int task = 0; task <= size_; ++task)
      if (task == 0 || task == size_ || deadline_[task] != deadline_[task - 1])
        first_.push_back(task);
    enter(deadline_);
  }

  // Exhausted means only that this search has given up.
  Outcome run(int64_t work) {
    work_ += work;
    while (work_ > 0 && cycle_.empty() && !path_.empty()) {
      if (moves_.size() == path_.back().moves_begin)
        path_.pop_back();
      else if (++stalled_ > stall_)
        backtrack();
      else
        advance();
    }
    return !cycle_.empty() ? Outcome::Found : path_.empty() ? Outcome::Exhausted : Outcome::Running;
  }

  // The kind of task in each slot, counted among the distinct deadlines.
  Ints solution() const { return cycle_; }

 private:
  static constexpr int kHorizon = 64;
  static constexpr int kHashBits = 13;
  static constexpr size_t kFirstLook = 64;  // the depth at which cycles are first looked for

  using Row = std::array<int8_t, kMostTasks>;  // a number for each task; a kind's slacks ascend
  using Counts = std::array<int8_t, kHorizon>;
  using Quotients = std::array<std::array<int8_t, kHorizon + kLongestDeadline>, kLongestDeadline + 1>;

  struct Frame {
    Row slack;
    int kind;            // served from here
    size_t moves_begin;  // its untried moves are those from here on
  };

  struct Seen {
    uint32_t hash, depth;
  };

  static bool at_most(const Row& row, const Row& other) {
    return DominanceTable<int8_t>::at_most(row.data(), other.data(), kMostTasks);
  }

  // How many visits a task needs in the next 0, 1, 2... slots.
  static Counts needs(int deadline, int slack) {
    static const Quotients quotients = [] {
      Quotients table{};
      for (int divisor = 1; divisor <= kLongestDeadline; ++divisor)
        for (int number = 0; number < kHorizon + divisor; ++number)
          table[divisor][number] = int8_t(number / divisor);
      return table;
    }();
    Counts counts;
    std::memcpy(counts.data(), &quotients[deadline][deadline - slack], kHorizon);
    return counts;
  }

  // Put a state on the path, with the moves after which no stretch of slots is overloaded.
  void enter(const Row& slack) {
    size_t begin = moves_.size();
    path_.push_back({slack, 0, begin});
    Counts free = needs(1, 1);  // in each stretch that begins after this slot, if nobody is served now
    for (int task = 0; task < size_; ++task) {
      Counts need = needs(deadline_[task], slack[task] - 1);
      for (int time = 0; time < kHorizon; ++time)
        free[time] -= need[time];
    }
    uint8_t overload = UINT8_MAX;  // the shortest stretch that this slot must relieve
    for (uint8_t time = 0; time < kHorizon; ++time)
      overload = std::min(overload, uint8_t(time | -(free[time] >= 0)));
    for (int kind = 0; kind + 1 < int(first_.size()); ++kind) {
      int deadline = deadline_[first_[kind]];
      int early = slack[first_[kind]] - 1;
      if (early > overload)
        continue;
      Counts before = needs(deadline, early);
      Counts after = needs(deadline, deadline);
      int8_t signs = 0;
      uint8_t full = 0;
      for (int time = 0; time < kHorizon; ++time) {
        int8_t left = int8_t(free[time] + before[time] - after[time]);
        signs |= left;
        full = uint8_t(full + (left == 0));
      }
      if (signs >= 0)  // the loss is the stretches left full, and twice the share of a gap given away
        moves_.push_back((64 * full + 128 * early / deadline) * kMostTasks + kind);
    }
    std::sort(moves_.begin() + begin, moves_.end(), std::greater<>());
    work_ -= 60 + 4 * size_;
  }

  void advance() {
    int kind = path_.back().kind = moves_.back() % kMostTasks;
    moves_.pop_back();
    Row slack = path_.back().slack;
    for (int8_t& left : slack)
      left = int8_t(left - (left > 0));
    for (int task = first_[kind]; task < first_[kind + 1]; ++task)
      slack[task] = task + 1 < first_[kind + 1] ? slack[task + 1] : deadline_[task];
    uint64_t hash = hash_of(slack);
    Seen& seen = seen_[hash >> (64 - kHashBits)];
    if (seen.hash == uint32_t(hash)) {
      work_ -= 20;
      if (size_t from = seen.depth; from < path_.size() && at_most(path_[from].slack, slack))
        close(from, path_.size());
      return;
    }
    seen = {uint32_t(hash), uint32_t(path_.size())};
    enter(slack);
    if (path_.size() > deepest_) {
      deepest_ = path_.size();
      stalled_ = 0;
    }
    if (path_.size() >= next_look_) {
      next_look_ += next_look_ / 2;
      look_for_cycle();
    }
  }

  static uint64_t hash_of(const Row& slack) {
    uint64_t words[kMostTasks / 8];
    std::memcpy(words, slack.data(), sizeof words);
    uint64_t hash = 0;
    for (uint64_t word : words)
      hash = (hash ^ hash >> 29 ^ word) * kGoldenRatio;
    return mix(hash);
  }

  void backtrack() {
    deepest_ = path_.size() - std::min(path_.size(), size_t(backtrack_));
    moves_.resize(path_[deepest_].moves_begin);
    path_.resize(deepest_);
    stalled_ = 0;
  }

  // Take the shortest part of the path that can repeat, among those long enough to serve every task.
  void look_for_cycle() {
    size_t depth = path_.size() - 1;
    std::vector<Row> waits(depth + 1, path_.back().slack);  // the slots until each task's next visit
    for (size_t from = depth; from-- > 0;) {
      Row& wait = waits[from] = waits[from + 1];
      int kind = path_[from].kind;
      for (int task = first_[kind + 1]; task-- > first_[kind];)
        wait[task] = task > first_[kind] ? wait[task - 1] : 0;
      for (int task = 0; task < size_; ++task)
        ++wait[task];
    }
    for (size_t length = deadline_[size_ - 1]; length <= depth; ++length) {
      work_ -= int64_t(depth - length);
      for (size_t from = 0; from + length <= depth; ++from)
        if (at_most(waits[from], path_[from + length].slack))
          return close(from, from + length);
    }
  }

  void close(size_t from, size_t to) {
    for (size_t slot = from; slot < to; ++slot)
      cycle_.push_back(path_[slot].kind);
  }

  int size_, stall_, backtrack_;
  Row deadline_{};
  std::vector<int> first_;  // the first task of each kind, then the number of tasks
  std::vector<Frame> path_;
  std::vector<int> moves_;  // each is its loss, then its kind; the least is on top
  std::vector<Seen> seen_;
  size_t deepest_ = 0, next_look_ = kFirstLook;
  int stalled_ = 0;
  Ints cycle_;
  int64_t work_ = 0;
};

}  // namespace kvisits
