// Counting sort, which makes the reduction to Position Matching linear in the number of visits.
#pragma once

#include "engine/kernel.hpp"

namespace kvisits {

// Write the indices of `values` in stable order, and the values in that order. Those above `cap` count as it.
inline void counting_sort(const int64_t* values, size_t size, int64_t cap, int64_t* order, int64_t* sorted) {
  auto [least, most] = std::minmax_element(values, values + size);
  int64_t low = std::min(*least, cap);
  std::vector<uint32_t> next(std::min(*most, cap) - low + 1);
  for (size_t i = 0; i < size; ++i)
    ++next[std::min(values[i], cap) - low];
  uint32_t before = 0;
  for (uint32_t key = 0; key < next.size(); ++key) {
    uint32_t copies = next[key];
    std::fill_n(sorted + before, copies, low + key);
    next[key] = before;
    before += copies;
  }
  for (size_t i = 0; i < size; ++i)
    order[next[std::min(values[i], cap) - low]++] = int64_t(i);
}

}  // namespace kvisits
