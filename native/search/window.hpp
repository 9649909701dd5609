// A sliding window under any associative operation. It never subtracts, so sums keep their precision.
#pragma once

#include "engine/kernel.hpp"
#include "search/tasks.hpp"

namespace kvisits {

// out[t] = the combination of in[t + near .. t + far], for t below `count`. `in` has `size` cells.
//
// Cut `in` into blocks as long as the window: every window is the end of one block and the start of the next.
template <class T, class Combine>
void slide(const T* in, int size, T* out, int count, int near, int far, T empty, Combine combine) {
  std::fill(out, out + count, empty);
  int width = far - near + 1;
  for (int block = 0; width > 0 && block < count; block += width) {
    int first = block + near;
    int end = std::min(block + width, count);
    T total = empty;
    for (int k = std::min(first + width, size) - 1; k >= std::max(first, 0); --k) {
      total = combine(total, in[k]);
      if (k - near < end)
        out[k - near] = total;
    }
    for (int t = block; t < std::min(end, -near); ++t)
      out[t] = total;
    total = empty;
    for (int t = block + 1; t < end; ++t) {
      if (t + far >= 0 && t + far < size)
        total = combine(total, in[t + far]);
      out[t] = combine(out[t], total);
    }
  }
}

// The rows of a table with one row for each kind of task and each number of visits left.
struct Rows {
  std::vector<int> first;  // by kind: the row for one visit left

  explicit Rows(const SortedTasks& tasks) : first{0} {
    for (int i = 0; i < tasks.size; ++i)
      if (tasks.last_of_kind(i))
        first.push_back(first.back() + tasks.visits[i]);
  }
  int count() const { return first.back(); }
  int of(int kind, int left) const { return first[kind] + left - 1; }
};

}  // namespace kvisits
