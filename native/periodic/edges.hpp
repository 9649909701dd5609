// The weight that is in a task's way, as a step function of its offset.
#pragma once

#include "engine/kernel.hpp"

namespace kvisits {

struct Edge {  // the weight changes by `change` at this offset
  int64_t offset, change;
  bool operator<(Edge other) const { return offset < other.offset; }
};

inline int64_t modulo(int64_t value, int64_t divisor) {
  int64_t rest = value % divisor;
  return rest < 0 ? rest + divisor : rest;
}

// Sort edges below `width`, and return the work. Where they are dense, summing them by offset is quicker.
inline int64_t sort_edges(std::vector<Edge>& edges, int64_t width, Ints& scratch) {
  if (width > 16 * int64_t(edges.size())) {
    std::sort(edges.begin(), edges.end());
    return 50 * int64_t(edges.size());
  }
  scratch.assign(width, 0);
  for (Edge edge : edges)
    scratch[edge.offset] += edge.change;
  edges.clear();
  for (int64_t offset = 0; offset < width; ++offset)
    if (scratch[offset])
      edges.push_back({offset, scratch[offset]});
  return 3 * width;
}

}  // namespace kvisits
