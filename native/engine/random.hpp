// Hashing and random numbers, the same on every platform, so that a seed fixes the answer.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

namespace kvisits {

// 2^64 over the golden ratio. Its multiples are spread evenly.
constexpr uint64_t kGoldenRatio = 0x9E3779B97F4A7C15ULL;

// The finaliser of SplitMix64.
inline uint64_t mix(uint64_t x) {
  x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL;
  x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL;
  return x ^ (x >> 31);
}

// SplitMix64. Unlike the distributions of <random>, it gives the same numbers with every compiler.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(mix(seed)) {}
  uint64_t next() {
    state_ += kGoldenRatio;
    return mix(state_);
  }
  int below(int bound) { return int((next() >> 32) * uint64_t(bound) >> 32); }
  template <class T>
  void shuffle(std::vector<T>& items) {
    for (int size = int(items.size()); size > 1; --size)
      std::swap(items[size - 1], items[below(size)]);
  }
  double unit() { return (double(next() >> 11) + 0.5) * 0x1p-53; }  // strictly between 0 and 1

 private:
  uint64_t state_;
};

}  // namespace kvisits
