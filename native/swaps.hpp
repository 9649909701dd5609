// Position Matching by annealing over swaps of two deadlines.
//
// Sorted sums meet sorted targets exactly when, for every v, no more sums than targets are at most v.
// The cost is the total excess over all v.
#pragma once

#include "kernel.hpp"

namespace kvisits {

class SwapSearch {
 public:
  // Starts from the sorted assignment. No target may be below the least sum or above the greatest.
  SwapSearch(const Ints& deadlines, const Ints& positions, const Ints& targets, uint64_t seed)
      : size_(int(deadlines.size())), holder_(size_), random_(seed) {
    excess_.resize(deadlines.back() - deadlines[0] + positions.back() - positions[0] + 1);
    for (int i = 0; i < size_; ++i) {
      deadline_.push_back(int(deadlines[i] - deadlines[0]));
      position_.push_back(int(positions[i] - positions[0]));
      ++excess_[deadline_[i] + position_[i]];
      --excess_[targets[i] - deadlines[0] - positions[0]];
    }
    lead_ = deadlines[0] - positions[0];
    std::iota(holder_.begin(), holder_.end(), 0);
    std::partial_sum(excess_.begin(), excess_.end(), excess_.begin());
    for (int excess : excess_) cost_ += std::max(excess, 0);
    while ((1 << scales_) < size_) ++scales_;
    work_ = -10 * int64_t(size_) - 2 * int64_t(excess_.size());
  }

  Outcome run(int64_t work, double temperature) {
    for (work_ += work; cost_ > 0 && work_ > 0;) {
      work_ -= 15;
      int p = random_.below(size_), q = p + 1 + random_.below(2 << random_.below(scales_));
      if (q >= size_) continue;
      int x = deadline_[p], y = deadline_[q];
      if (x == y || x + lead_ < position_[q]) continue;
      // The two sums move by the same amount, towards each other if x < y and apart otherwise.
      int width = std::min(std::abs(y - x), position_[q] - position_[p]);
      int* low = &excess_[std::min(x, y) + position_[p]];
      int* high = &excess_[std::max(x, y) + position_[q] - width];
      int *falls = x < y ? low : high, *rises = x < y ? high : low;
      int change = 0;
      for (int v = 0; v < width; ++v) change += (rises[v] >= 0) - (falls[v] > 0);
      work_ -= 15 + width / 2;
      if (change > 0 && (change > 20 * temperature || change > -temperature * std::log(random_.unit())))
        continue;
      for (int v = 0; v < width; ++v) --falls[v];
      for (int v = 0; v < width; ++v) ++rises[v];
      work_ -= width / 4;
      cost_ += change;
      std::swap(deadline_[p], deadline_[q]);
      std::swap(holder_[p], holder_[q]);
    }
    return cost_ == 0 ? Outcome::Found : Outcome::Running;
  }

  Ints solution() const {
    Ints assignment(size_);
    for (int p = 0; p < size_; ++p) assignment[holder_[p]] = p;
    return assignment;
  }

 private:
  int size_, scales_ = 1;
  int64_t lead_, cost_ = 0, work_ = 0;
  std::vector<int> deadline_, position_, holder_;  // by position, less the first of each
  std::vector<int> excess_;
  Random random_;
};

}  // namespace kvisits
