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
    for (int i = 0; i < size_; ++i)
      spare_ += waste({i, size_ + i, 2 * size_ + i});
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
        for (int item : best)
          evict(triple_[item]);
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
    for (int i = 0; i < size_; ++i)
      assignment[i] = triple_[i][1] - size_;
    return assignment;
  }

 private:
  using Triple = std::array<int, 3>;  // items: deadlines first, then positions, then targets
  static constexpr Triple kNone = {-1, -1, -1};
  static constexpr int kPartners = 3;  // least wasteful third items tried for each second

  int64_t waste(const Triple& triple) const {
    return value_[triple[0]] + value_[triple[1]] - value_[triple[2]];
  }

  // The triple holding `item` that evicts the least weight.
  Triple choose(int item) {
    best_ = kNone;
    best_loss_ = INT64_MAX;
    ties_ = 0;
    const int first_position = size_;
    const int first_target = 2 * size_;
    if (item < first_target) {
      int first_partner = item < first_position ? first_position : 0;
      int reached = first_target;
      for (int partner = first_partner; partner < first_partner + size_; ++partner) {
        int64_t sum = value_[item] + value_[partner];
        while (reached < 3 * size_ && value_[reached] <= sum)
          ++reached;
        for (int target = reached - 1;
             target >= std::max(first_target, reached - kPartners) && sum - value_[target] <= limit();
             --target)
          consider({std::min(item, partner), std::max(item, partner), target});
      }
    } else {
      int enough = first_position;
      for (int position = first_position; position < first_target; ++position) {
        int64_t need = value_[item] - value_[position];
        while (enough > 0 && value_[enough - 1] >= need)
          --enough;
        for (int deadline = enough;
             deadline < std::min(first_position, enough + kPartners) && value_[deadline] - need <= limit();
             ++deadline)
          consider({deadline, position, item});
      }
    }
    return best_;
  }

  int64_t limit() const { return spare_ - wasted_; }

  void consider(const Triple& triple) {
    if (value_[triple[0]] < value_[triple[1]])
      return;
    int64_t loss = 0;
    for (int side = 0; side < 3; ++side) {
      const Triple& old = triple_[triple[side]];
      loss -= weight_[triple[side]];
      if (old[0] < 0 || (side > 0 && old[0] == triple[0]) || (side > 1 && old[1] == triple[1]))
        continue;
      if (step_ - placed_at_[old[0]] <= 2)
        return;
      loss += weight_[old[0]] + weight_[old[1]] + weight_[old[2]];
    }
    if (loss < best_loss_) {
      best_loss_ = loss;
      ties_ = 0;
    }
    if (loss == best_loss_ && random_.below(++ties_) == 0)
      best_ = triple;
  }

  void evict(Triple triple) {
    if (triple == kNone)
      return;
    wasted_ -= waste(triple);
    for (int item : triple) {
      triple_[item] = kNone;
      place_[item] = int(unmatched_.size());
      unmatched_.push_back(item);
    }
  }

  void insert(const Triple& triple) {
    wasted_ += waste(triple);
    placed_at_[triple[0]] = step_;
    for (int item : triple) {
      triple_[item] = triple;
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
