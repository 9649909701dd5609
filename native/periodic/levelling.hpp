// Levelling: give each item a phase so that no row holds more than the capacity.
//
// An item with stride k and phase a adds its size to the rows a, a + k, a + 2k and so on. A step takes an
// overfull row, and redistributes a few items of one stride between their phase and another, in the best of
// all ways. The cost is the total excess. But where the items fill all rows exactly, a near miss is no nearer
// a solution than a wide one, and counting the rows that are not exactly full guides the search better.
#pragma once

#include "engine/kernel.hpp"
#include "engine/random.hpp"

namespace kvisits {

struct LevellingOptions {
  int rows;
  int64_t capacity;
  bool exact_fill;  // whether the cost is the number of rows that are not exactly full
  int force_every;  // one step in so many must change something, even for the worse
};

class Leveller {
 public:
  // Items come in rising order of stride, and are first placed in that order. Each stride divides the rows.
  Leveller(const Ints& strides, const Ints& sizes, LevellingOptions options, uint64_t seed)
      : options_(options),
        size_(sizes),
        phase_(sizes.size()),
        excess_(options.rows, -options.capacity),
        is_candidate_(options.rows),
        random_(seed) {
    for (int64_t stride : strides) {
      if (levels_.empty() || levels_.back().size() != size_t(stride))
        levels_.emplace_back(stride);
      level_.push_back(int(levels_.size()) - 1);
    }
    work_ = -10 * int64_t(sizes.size()) - 2 * int64_t(options.rows);
    for (const Level& level : levels_)
      work_ -= 10 * int64_t(level.size());
  }

  Outcome run(int64_t work) {
    work_ += work;
    while (work_ > 0) {
      if (placed_ < int(size_.size())) {
        place(placed_++);
        continue;
      }
      int row = costly_row();
      if (row < 0)
        return Outcome::Found;
      relieve(row);
    }
    return Outcome::Running;
  }

  Ints solution() const { return phase_; }

 private:
  using Level = std::vector<std::vector<int>>;  // the items of one stride, by phase
  static constexpr int kMostTaken = 3;          // the most items that a step takes from either phase

  int64_t cost(int64_t excess) const {
    return options_.exact_fill ? excess != 0 : std::max<int64_t>(excess, 0);
  }

  int64_t cost(int stride, int phase, int64_t gain) const {
    int64_t total = 0;
    for (int row = phase; row < options_.rows; row += stride)
      total += cost(excess_[row] + gain);
    return total;
  }

  void add(int stride, int phase, int64_t gain) {
    for (int row = phase; row < options_.rows; row += stride) {
      excess_[row] += gain;
      if (!cost(excess_[row]) || is_candidate_[row])
        continue;
      is_candidate_[row] = true;
      candidates_.push_back(row);
    }
    work_ -= 10 + 3 * options_.rows / stride;
  }

  // Take the phase whose fullest row is emptiest.
  void place(int item) {
    Level& level = levels_[level_[item]];
    int stride = int(level.size());
    if (item == 0 || level_[item - 1] != level_[item]) {
      least_loaded_.clear();
      for (int phase = 0; phase < stride; ++phase) {
        int64_t peak = INT64_MIN;
        for (int row = phase; row < options_.rows; row += stride)
          peak = std::max(peak, excess_[row]);
        least_loaded_.push_back({-peak, -phase});
      }
      std::make_heap(least_loaded_.begin(), least_loaded_.end());
      work_ -= 10 * options_.rows;
    }
    std::pop_heap(least_loaded_.begin(), least_loaded_.end());
    int phase = -least_loaded_.back().second;
    least_loaded_.back().first -= size_[item];
    std::push_heap(least_loaded_.begin(), least_loaded_.end());
    level[phase].push_back(item);
    phase_[item] = phase;
    add(stride, phase, size_[item]);
    work_ -= 100;
  }

  int costly_row() {
    while (!candidates_.empty()) {
      int& row = candidates_[random_.below(int(candidates_.size()))];
      if (cost(excess_[row]))
        return row;
      is_candidate_[row] = false;
      work_ -= 5;
      row = candidates_.back();
      candidates_.pop_back();
    }
    return -1;
  }

  void relieve(int row) {
    Level& level = levels_[level_[random_.below(int(size_.size()))]];
    int stride = int(level.size());
    int one = (random_.below(4) ? row : random_.below(stride)) % stride;  // some steps ignore the row
    int other = random_.below(stride);
    work_ -= 60;
    if (one == other)
      return;
    int taken[2 * kMostTaken];
    int count = 0;
    for (int phase : {one, other}) {
      std::vector<int>& items = level[phase];
      for (int k = 0; k < kMostTaken && !items.empty(); ++k) {
        std::swap(items[random_.below(int(items.size()))], items.back());
        taken[count++] = items.back();
        items.pop_back();
      }
    }
    // Each subset of the items taken may change sides. `gain` is what that adds to the first phase.
    int64_t gain[1 << 2 * kMostTaken];
    gain[0] = 0;
    int64_t least =
        random_.below(options_.force_every) ? cost(stride, one, 0) + cost(stride, other, 0) : INT64_MAX;
    int best = 0;
    int ties = 1;
    for (int k = 0; k < count; ++k)
      for (int subset = 1 << k; subset < 2 << k; ++subset) {
        gain[subset] = gain[subset - (1 << k)] + (phase_[taken[k]] == one ? -1 : 1) * size_[taken[k]];
        int64_t total = cost(stride, one, gain[subset]) + cost(stride, other, -gain[subset]);
        if (total < least)
          ties = 0;
        if (total > least || random_.below(++ties) != 0)
          continue;
        least = total;
        best = subset;
      }
    work_ -= 30 * count + (int64_t(6 + 3 * options_.rows / stride) << count);
    for (int k = 0; k < count; ++k) {
      if (best >> k & 1)
        phase_[taken[k]] = one + other - phase_[taken[k]];
      level[phase_[taken[k]]].push_back(taken[k]);
    }
    add(stride, one, gain[best]);
    add(stride, other, -gain[best]);
  }

  LevellingOptions options_;
  Ints size_, phase_, excess_;
  std::vector<Level> levels_;
  std::vector<int> level_;
  std::vector<char> is_candidate_;
  std::vector<int> candidates_;  // every row with a cost, and some that no longer have one
  std::vector<std::pair<int64_t, int>> least_loaded_;  // a heap of the phases of the stride being placed
  Random random_;
  int placed_ = 0;
  int64_t work_ = 0;
};

}  // namespace kvisits
