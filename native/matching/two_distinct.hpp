// Position Matching with consecutive positions and two distinct deadlines x < y, in linear time.
//
// Let S(a) count the copies of x in positions up to a. Sorted sums meet sorted targets exactly when
//     S(a) - S(a - (y - x)) <= (targets up to a + x) - (positions up to a - (y - x))   for every a.
// These only limit the copies of x in each window of y - x positions. Moving a copy left into a position
// whose windows all have room breaks no limit, so taking every such position in turn places the most.
#pragma once

#include "engine/kernel.hpp"

namespace kvisits {

// Assign the `size` deadlines of one part. If any assignment meets the targets, this one does.
// Returns false if the copies of x do not fit.
inline bool two_distinct(const int64_t* deadlines, int64_t first_position, const int64_t* targets, int size,
                         int64_t* assignment, std::vector<int>& placed,
                         std::vector<std::pair<int, int>>& limits) {
  int64_t x = deadlines[0];
  int gap = int(deadlines[size - 1] - x);
  int copies = int(std::upper_bound(deadlines, deadlines + size, x) - deadlines);
  placed.assign(1, 0);  // placed[i]: copies of x before index i
  limits.clear();       // from `oldest` on: the open windows by last index, with rising limits on S
  placed.reserve(size + 1);
  limits.reserve(size + gap);
  size_t oldest = 0;
  int last = 0;
  int met = 0;
  for (int i = 0; i < size; ++i) {
    for (; last < i + gap; ++last) {
      while (met < size && targets[met] <= first_position + last + x)
        ++met;
      int before = std::max(last - gap + 1, 0);
      int limit = placed[before] + met - before;
      while (limits.size() > oldest && limits.back().second >= limit)
        limits.pop_back();
      limits.emplace_back(last, limit);
    }
    while (limits[oldest].first < i)
      ++oldest;
    int count = placed.back();
    bool take = count < copies && first_position + i <= x && count < limits[oldest].second;
    if (!take && copies + i - count == size)
      return false;
    assignment[take ? count : copies + i - count] = i;
    placed.push_back(count + take);
  }
  return true;
}

// Scan the parts that begin at `starts` and end at `ends`. One that does not fit gets sorted placement.
inline void two_distinct_parts(const int64_t* deadlines, const int64_t* positions, const int64_t* targets,
                               const Ints& starts, const Ints& ends, int64_t* assignment) {
  std::vector<int> placed;
  std::vector<std::pair<int, int>> limits;
  for (size_t part = 0; part < starts.size(); ++part) {
    int64_t low = starts[part];
    int64_t high = ends[part];
    int64_t* mine = &assignment[low];
    bool fits =
        deadlines[low] < deadlines[high - 1] &&
        two_distinct(deadlines + low, positions[low], targets + low, int(high - low), mine, placed, limits);
    for (int64_t i = 0; i < high - low; ++i)
      mine[i] = low + (fits ? mine[i] : i);
  }
}

}  // namespace kvisits
