// Tight Position Matching by local search over partial sets of triples.
//
// When the sums leave little to waste, few triples are usable and the problem is one of exact cover.
// Each step places an unmatched item and evicts the triples in its way. Items gain weight while they
// stay unmatched, so the awkward ones end up placed first and kept.
#pragma once

#include <array>

#include "engine/kernel.hpp"
#include "engine/random.hpp"

namespace kvisits {

class TripleSearch {
 public:
  TripleSearch(const Ints& deadlines, const Ints& positions, const Ints& targets, uint64_t seed)
      : size_(int(deadlines.size())), triple_(3 * size_, kNone), weight_(3 * size_, 1), random_(seed) {
    for (const Ints* side : {&deadlines, &positions, &targets})
      value_.insert(value_.end(), side->begin(), side->end());
    for (int i = 0; i < size_; ++i) spare_ += waste({i, size_ + i, 2 * size_ + i});
    unmatched_.resize(3 * size_);
    std::iota(unmatched_.begin(), unmatched_.end(), 0);
    place_ = unmatched_;
    placed_at_.resize(3 * size_, -100);
    work_ = -40 * int64_t(size_);
  }

  Outcome run(int64_t work) {
    work_ += work;
    while (!unmatched_.empty() && work_ > 0) {
      work_ -= 14 * int64_t(size_) + 60;
      ++step_;
      Triple best = choose(unmatched_[random_.below(int(unmatched_.size()))]);
      if (best != kNone) {
        for (int item : best) evict(triple_[item]);
        insert(best);
      } else {
        evict(triple_[random_.below(size_)]);
      }
      int count = int(unmatched_.size());
      for (int k = 0; k < std::min(count, 12); ++k)
        ++weight_[unmatched_[count > 12 ? random_.below(count) : k]];
    }
    return unmatched_.empty() ? Outcome::Found : Outcome::Running;
  }

  Ints solution() const {
    Ints assignment(size_);
    for (int i = 0; i < size_; ++i) assignment[i] = triple_[i][1] - size_;
    return assignment;
  }

 private:
  using Triple = std::array<int, 3>;  // items: deadlines first, then positions, then targets
  static constexpr Triple kNone = {-1, -1, -1};
  static constexpr int kPartners = 3;  // least wasteful third items tried for each second

  int64_t waste(const Triple& t) const { return value_[t[0]] + value_[t[1]] - value_[t[2]]; }

  // The triple holding `item` that evicts the least weight.
  Triple choose(int item) {
    best_ = kNone;
    best_loss_ = INT64_MAX;
    ties_ = 0;
    int n = size_;
    if (item < 2 * n) {
      int other = item < n ? n : 0;
      int reached = 2 * n;
      for (int j = other; j < other + n; ++j) {
        int64_t sum = value_[item] + value_[j];
        while (reached < 3 * n && value_[reached] <= sum) ++reached;
        for (int t = reached - 1; t >= std::max(2 * n, reached - kPartners) && sum - value_[t] <= limit();
             --t)
          consider({std::min(item, j), std::max(item, j), t});
      }
    } else {
      int enough = n;
      for (int a = n; a < 2 * n; ++a) {
        int64_t need = value_[item] - value_[a];
        while (enough > 0 && value_[enough - 1] >= need) --enough;
        for (int d = enough; d < std::min(n, enough + kPartners) && value_[d] - need <= limit(); ++d)
          consider({d, a, item});
      }
    }
    return best_;
  }

  int64_t limit() const { return spare_ - wasted_; }

  void consider(const Triple& t) {
    if (value_[t[0]] < value_[t[1]]) return;
    int64_t loss = 0;
    for (int k = 0; k < 3; ++k) {
      const Triple& old = triple_[t[k]];
      loss -= weight_[t[k]];
      if (old[0] < 0 || (k > 0 && old[0] == t[0]) || (k > 1 && old[1] == t[1])) continue;
      if (step_ - placed_at_[old[0]] <= 2) return;
      loss += weight_[old[0]] + weight_[old[1]] + weight_[old[2]];
    }
    if (loss < best_loss_) {
      best_loss_ = loss;
      ties_ = 0;
    }
    if (loss == best_loss_ && random_.below(++ties_) == 0) best_ = t;
  }

  void evict(Triple t) {
    if (t == kNone) return;
    wasted_ -= waste(t);
    for (int item : t) {
      triple_[item] = kNone;
      place_[item] = int(unmatched_.size());
      unmatched_.push_back(item);
    }
  }

  void insert(const Triple& t) {
    wasted_ += waste(t);
    placed_at_[t[0]] = step_;
    for (int item : t) {
      triple_[item] = t;
      place_[unmatched_.back()] = place_[item];
      unmatched_[place_[item]] = unmatched_.back();
      unmatched_.pop_back();
    }
  }

  int size_;
  int ties_ = 0;
  Ints value_;
  std::vector<Triple> triple_;
  Ints weight_, placed_at_;
  std::vector<int> unmatched_, place_;
  int64_t spare_ = 0;
  int64_t wasted_ = 0;
  int64_t step_ = 0;
  int64_t best_loss_ = 0;
  int64_t work_ = 0;
  Triple best_ = kNone;
  Random random_;
};

}  // namespace kvisits
