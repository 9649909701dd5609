// How many ways a task has to finish, weighted by slot prices. Everything is a logarithm.
//
// A row holds, for each slot, the weight of the task's futures whose next visit starts there.
#pragma once

#include <array>

#include "search/window.hpp"

namespace kvisits {

class Completions {
 public:
  static constexpr float kNone = -1e30f;

  Completions(int rows, int length) : length_(length), rows_(rows) {
    for (int k = 0; k < kEntries; ++k) {
      double gap = (k + 0.5) / kPerUnit;
      plus_[k] = k + 1 < kEntries ? float(std::log1p(std::exp(-gap))) : 0;
      minus_[k] = k + 1 < kEntries ? float(std::log1p(-std::exp(-gap))) : 0;
    }
  }

  float add(float a, float b) const { return std::max(a, b) + plus_[entry(std::abs(a - b))]; }

  void set(int row, const std::vector<float>& weights) {
    std::vector<Cell>& cells = rows_[row];
    cells.resize(length_ + 1, {kNone, kNone, kNone});
    for (int t = 0; t < length_; ++t) {
      cells[t].at = weights[t];
      cells[t + 1].before = add(cells[t].before, weights[t]);
    }
    for (int t = length_ - 1; t >= 0; --t)
      cells[t].from = add(cells[t + 1].from, weights[t]);
  }

  float at(int row, int t) const { return rows_[row][t].at; }

  // The weight of starting in [first, end), from whichever running sum loses less to cancellation.
  float within(int row, int first, int end) const {
    end = std::min(end, length_);
    if (first >= end)
      return kNone;
    const Cell* low = &rows_[row][first];
    const Cell* high = &rows_[row][end];
    bool forward = low->before < high->from;
    float whole = forward ? high->before : low->from;
    float outside = forward ? low->before : high->from;
    if (whole - outside < 0.01f)
      return add(low->at, high[-1].at);
    return whole + minus_[entry(whole - outside)];
  }

 private:
  static constexpr int kPerUnit = 128;
  static constexpr int kEntries = 10 * kPerUnit;
  static int entry(float gap) { return int(std::min(gap * kPerUnit, float(kEntries - 1))); }

  struct Cell {
    float at, before, from;
  };
  int length_;
  std::vector<std::vector<Cell>> rows_;
  std::array<float, kEntries> plus_, minus_;
};

}  // namespace kvisits
