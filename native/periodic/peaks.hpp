// Depth-first search for offsets under which no tick is heavier than a limit. Exhausting it proves a bound.
//
// The values of a digit are interchangeable among the tasks that agree on the digits which always come with
// it, so a task tries only the values in use there, and one new one. Equal neighbours take cells in order.
#pragma once

#include "periodic/ticks.hpp"

namespace kvisits {

class PeakSearch {
 public:
  // `companions` has, for each digit, the later ones that every period with it has too.
  // `max_bytes` is for the record by which placements are undone.
  PeakSearch(const Digits& digits, const DigitSets& companions, size_t max_bytes)
      : digits_(digits),
        companions_(companions),
        ticks_(digits_),
        value_(digits.radix.size()),
        max_bytes_(max_bytes) {
    for (const auto& set : companions)
      used_.emplace_back(digits.cells(set));
  }

  // Start anew, with the tasks in the order in which to place them.
  void restart(const Ints& periods, const Ints& loads, int64_t limit) {
    while (!path_.empty())
      backtrack();
    period_.assign(periods.begin(), periods.end());
    load_ = loads;
    limit_ = limit;
    cell_.assign(loads.size(), 0);
    next_ = 0;
    deepest_ = 0;
    work_ = std::min<int64_t>(work_, 0) - 5 * int64_t(loads.size());
  }

  Outcome run(int64_t work) {
    work_ += work;
    while (path_.size() < load_.size()) {
      work_ -= 90 + ticks_.take_work();
      if (work_ < 0)
        return Outcome::Running;
      if (ticks_.journal_bytes() > max_bytes_)
        return Outcome::OutOfMemory;
      const int task = int(path_.size());
      if (!advance(task)) {
        deepest_ = std::max(deepest_, task);
        if (task == 0)
          return Outcome::Exhausted;
        backtrack();
        continue;
      }
      place(task);
      if (ticks_.peak() > limit_)
        backtrack();
    }
    return Outcome::Found;
  }

  Ints solution() const { return cell_; }
  int64_t peak() const { return ticks_.peak(); }
  int deepest() const { return deepest_; }  // the last task that found no cell

 private:
  struct Marks {
    size_t ticks, opened;
  };

  int& used(int digit) {
    int cell = 0;
    for (auto other = companions_[digit].rbegin(); other != companions_[digit].rend(); ++other)
      cell = cell * digits_.radix[*other] + value_[*other];
    return used_[digit][cell];
  }

  // Raise next_ to the task's first cell without a value beyond the first unused one, and read its values.
  bool advance(int task) {
    const std::vector<int>& digits = digits_.periods[period_[task]];
    const int cells = digits_.cells(digits);
    while (next_ < cells) {
      int stride = cells;
      int index = int(digits.size());
      while (index-- > 0) {
        const int digit = digits[index];
        const int radix = digits_.radix[digit];
        value_[digit] = next_ % stride / (stride / radix);
        if (value_[digit] > used(digit))
          break;
        stride /= radix;
      }
      if (index < 0)
        return true;
      next_ += stride - next_ % stride;
    }
    return false;
  }

  void place(int task) {
    const int period = period_[task];
    path_.push_back({ticks_.mark(), opened_.size()});
    for (int digit : digits_.periods[period]) {
      int& count = used(digit);
      if (value_[digit] == count) {
        ++count;
        opened_.push_back(&count);
      }
    }
    cell_[task] = next_;
    ticks_.add(period, next_, load_[task]);
    ticks_.settle(period);
    if (task + 1 == int(load_.size()) || period_[task + 1] != period || load_[task + 1] != load_[task])
      next_ = 0;
  }

  void backtrack() {
    ticks_.undo(path_.back().ticks);
    while (opened_.size() > path_.back().opened) {
      --*opened_.back();
      opened_.pop_back();
    }
    path_.pop_back();
    next_ = int(cell_[path_.size()]) + 1;
  }

  const Digits digits_;
  const DigitSets companions_;
  Ticks<int64_t> ticks_;
  std::vector<int> period_, value_;
  Ints load_, cell_;
  std::vector<std::vector<int>> used_;  // for each digit and cell of its companions, the values in use
  std::vector<int*> opened_;
  std::vector<Marks> path_;
  size_t max_bytes_;
  int64_t limit_ = 0;
  int64_t work_ = 0;
  int next_ = 0;
  int deepest_ = 0;
};

}  // namespace kvisits
