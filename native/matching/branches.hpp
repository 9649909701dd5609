// Position Matching by exhaustive search, branching on the item that has the fewest triples left.
//
// The steps it records are the "branches" certificate of check/branches.py.
#pragma once

#include <array>

#include "engine/kernel.hpp"

namespace kvisits {

class BranchSearch {
 public:
  // Records at most `max_steps` steps; a longer proof is dropped.
  BranchSearch(const Ints& deadlines, const Ints& positions, const Ints& targets, size_t max_steps)
      : deadlines_(deadlines),
        positions_(positions),
        rest_{deadlines, positions, targets},
        max_steps_(max_steps) {}

  Outcome run(int64_t work) {
    work_ += work;
    while (work_ > 0) {
      if (arrived_) {
        if (rest_[0].empty())
          return Outcome::Found;
        arrived_ = false;
        branch();
      }
      if (stack_.empty())
        return Outcome::Exhausted;
      Frame& frame = stack_.back();
      if (frame.taken)
        restore(frame);
      if (next_triple(frame)) {
        take(frame);
        arrived_ = true;
      } else if (frame.deadline >= frame.deadline_end) {
        stack_.pop_back();
      }
    }
    return Outcome::Running;
  }

  Ints solution() const {
    Ints assignment(deadlines_.size());
    Ints used(deadlines_.size());
    for (const Frame& frame : stack_) {
      int64_t first = index_of(deadlines_, frame.values[0]);
      assignment[first + used[first]] = index_of(positions_, frame.values[1]);
      ++used[first];
    }
    return assignment;
  }

  std::vector<uint32_t> steps() const { return steps_; }

 private:
  // Counting triples is quadratic. Beyond so many positions, branch on the top one.
  static constexpr int kCountUpTo = 1000;

  struct Frame {
    int side, item;
    int64_t spare;
    int deadline, deadline_end, position, position_begin, position_end;  // the cursor over pairs
    bool taken = false;
    std::array<int, 3> indices{};
    std::array<int64_t, 3> values{};
  };

  static int index_of(const Ints& sorted, int64_t value) {
    return int(std::lower_bound(sorted.begin(), sorted.end(), value) - sorted.begin());
  }

  void branch() {
    int size = int(rest_[0].size());
    int64_t spare = 0;
    work_ -= 40 + 2 * size;
    for (int i = size - 1; i >= 0; --i) {
      spare += rest_[0][i] + rest_[1][i] - rest_[2][i];
      if (spare < 0)
        return;
    }
    int step = size <= kCountUpTo ? most_constrained(spare) : 3 * (size - 1) + 1;
    int side = step % 3;
    int item = step / 3;
    if (steps_.size() < max_steps_) {
      steps_.push_back(step);
    } else {
      steps_ = {};
      max_steps_ = 0;
    }
    int position = side == 1 ? item : 0;
    stack_.push_back({side, item, spare, side == 0 ? item : 0, side == 0 ? item + 1 : size, position,
                      position, side == 1 ? item + 1 : size});
  }

  // 3 * index + side of the item with the fewest triples that waste at most `spare`.
  int most_constrained(int64_t spare) {
    const auto& [deadlines, positions, targets] = rest_;
    int size = int(deadlines.size());
    counts_.assign(3 * size + 3, 0);
    for (int deadline = 0; deadline < size; ++deadline) {
      if (deadline > 0 && deadlines[deadline] == deadlines[deadline - 1]) {
        counts_[3 * deadline] = counts_[3 * deadline - 3];
        continue;
      }
      work_ -= 6 * size;
      int low = 0;
      int high = 0;
      for (int position = 0; position < size && positions[position] <= deadlines[deadline]; ++position) {
        int64_t sum = deadlines[deadline] + positions[position];
        while (low < size && targets[low] < sum - spare)
          ++low;
        while (high < size && targets[high] <= sum)
          ++high;
        if (low < high) {
          ++counts_[3 * deadline];
          ++counts_[3 * position + 1];
          ++counts_[3 * low + 2];
          --counts_[3 * high + 2];
        }
      }
    }
    for (int target = 1; target < size; ++target)
      counts_[3 * target + 2] += counts_[3 * target - 1];
    int best = 0;
    for (int step = 0; step < 3 * size; ++step)
      if (counts_[step] <= counts_[best])
        best = step;
    return best;
  }

  // Advance to the frame's next triple, looking at one deadline at most.
  bool next_triple(Frame& frame) {
    const auto& [deadlines, positions, targets] = rest_;
    int deadline = frame.deadline;
    if (deadline >= frame.deadline_end)
      return false;
    while (frame.position < frame.position_end && positions[frame.position] <= deadlines[deadline]) {
      work_ -= 10;
      int position = frame.position++;
      int64_t sum = deadlines[deadline] + positions[position];
      int target = frame.side == 2 ? frame.item : index_of(targets, sum + 1) - 1;
      if (target >= 0 && sum >= targets[target] && sum - targets[target] <= frame.spare) {
        frame.indices = {deadline, position, target};
        return true;
      }
    }
    work_ -= 10;
    frame.deadline = index_of(deadlines, deadlines[deadline] + 1);
    frame.position = frame.position_begin;
    return false;
  }

  void take(Frame& frame) {
    for (int side = 0; side < 3; ++side) {
      frame.values[side] = rest_[side][frame.indices[side]];
      rest_[side].erase(rest_[side].begin() + frame.indices[side]);
    }
    frame.taken = true;
    work_ -= int64_t(rest_[0].size()) / 2;
  }

  void restore(Frame& frame) {
    for (int side = 0; side < 3; ++side)
      rest_[side].insert(rest_[side].begin() + frame.indices[side], frame.values[side]);
    frame.taken = false;
    work_ -= int64_t(rest_[0].size()) / 2;
  }

  Ints deadlines_, positions_;
  std::array<Ints, 3> rest_;
  std::vector<Frame> stack_;
  std::vector<int> counts_;
  std::vector<uint32_t> steps_;
  size_t max_steps_;
  int64_t work_ = 0;
  bool arrived_ = true;
};

}  // namespace kvisits
