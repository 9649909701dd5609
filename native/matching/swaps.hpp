// Position Matching by annealing over swaps of two deadlines.
//
// Sorted sums meet sorted targets exactly when, for every v, no more sums than targets are at most v.
// The difference is the excess at v. The cost grows with the square of the excess, from `margin` below zero
// on. A cost that starts only at zero lets random swaps use up all the room that there is, whereas this one
// draws room from wherever it can be spared to wherever it is short.
#pragma once

#include "engine/kernel.hpp"
#include "engine/random.hpp"

namespace kvisits {

struct SwapOptions {
  double temperature;
  int margin;
  int widest;   // the furthest that a swap may move a sum, which is also what it costs to weigh
  bool settle;  // go on gaining room after the last target is met
};

class SwapSearch {
 public:
  // `start` gives each deadline a position that is no greater, or that has at most its own index.
  // Targets outside the range of the sums count as its ends.
  SwapSearch(const Ints& deadlines, const Ints& positions, const Ints& targets, const Ints& start,
             uint64_t seed)
      : size_(int(deadlines.size())),
        lead_(deadlines[0] - positions[0]),
        place_(start.begin(), start.end()),
        pairs_(size_),
        excess_(deadlines.back() - deadlines[0] + positions.back() - positions[0] + 1),
        random_(seed) {
    for (int i = 0; i < size_; ++i) {
      Pair& pair = pairs_[place_[i]];
      pair = {int(positions[place_[i]] - positions[0]), int(deadlines[i] - deadlines[0]), i};
      ++excess_[pair.deadline + pair.position];
      --excess_[std::clamp<int64_t>(targets[i] - deadlines[0] - positions[0], 0, excess_.size() - 1)];
    }
    std::partial_sum(excess_.begin(), excess_.end(), excess_.begin());
    for (int excess : excess_)
      unmet_ += std::max(excess, 0);
    work_ = -15 * int64_t(size_) - 2 * int64_t(excess_.size());
  }

  Outcome run(int64_t work, SwapOptions options) {
    int scales = 1;
    while ((1 << scales) < std::min(size_, options.widest))
      ++scales;
    work_ += work;
    while ((unmet_ > 0 || options.settle) && work_ > 0) {
      work_ -= 15;
      // A swap is narrow if its positions or its deadlines are close. Sweeping both keeps them in the cache.
      if (++swept_ >= 2 * size_)
        swept_ = 0;
      int first = swept_ / 2;
      int second = first + 1 + random_.below(2 << random_.below(scales));
      if (second >= size_)
        continue;
      if (swept_ % 2) {
        first = place_[first];
        second = place_[second];
      }
      consider(pairs_[std::min(first, second)], pairs_[std::max(first, second)], options);
    }
    return unmet_ > 0 || options.settle ? Outcome::Running : Outcome::Found;
  }

  Ints solution() const { return {place_.begin(), place_.end()}; }

 private:
  struct Pair {
    int position, deadline;  // less the first of each
    int task;                // the index of the deadline
  };

  void consider(Pair& early, Pair& late, const SwapOptions& options) {
    bool closing = early.deadline < late.deadline;
    int shorter = std::min(early.deadline, late.deadline);
    int longer = std::max(early.deadline, late.deadline);
    int margin = options.margin;
    // The two sums move by the same amount, towards each other if `closing` and apart otherwise.
    int width = std::min(longer - shorter, late.position - early.position);
    if (width == 0 || width > options.widest || early.deadline + lead_ < late.position)
      return;
    int* low = &excess_[shorter + early.position];
    int* high = &excess_[longer + late.position - width];
    int* falls = closing ? low : high;
    int* rises = closing ? high : low;
    int64_t change = 0;
    for (int v = 0; v < width; ++v)
      change += std::max(rises[v] + margin + 1, 0) - std::max(falls[v] + margin, 0);
    work_ -= 20 + width;
    double temperature = options.temperature;
    if (change > 0 &&
        (double(change) > 20 * temperature || double(change) > -temperature * std::log(random_.unit())))
      return;
    int missed = 0;
    for (int v = 0; v < width; ++v)
      missed -= falls[v]-- > 0;
    for (int v = 0; v < width; ++v)
      missed += rises[v]++ >= 0;
    unmet_ += missed;
    work_ -= 20 + width / 2;
    std::swap(early.deadline, late.deadline);
    std::swap(early.task, late.task);
    std::swap(place_[early.task], place_[late.task]);
  }

  int size_;
  int swept_ = 0;
  int64_t lead_;
  int64_t unmet_ = 0;
  int64_t work_ = 0;
  std::vector<int> place_;  // by deadline: the index of its position
  std::vector<Pair> pairs_;
  std::vector<int> excess_;
  Random random_;
};

}  // namespace kvisits
