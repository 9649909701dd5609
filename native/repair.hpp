// Repair of a cycle by annealing over swaps of nearby visits. The cost is the total lateness.
#pragma once

#include <utility>

#include "kernel.hpp"

namespace kvisits {

class RepairSearch {
 public:
  // `cycle` lists the task of each visit, and must serve every task.
  RepairSearch(const Tasks& tasks, const Ints& cycle, int reach, uint64_t seed)
      : size_(int(cycle.size())),
        reach_(std::min(reach, size_ - 1)),
        task_(cycle),
        order_(size_),
        visits_(size_),
        random_(seed) {
    std::vector<int> last(tasks.size);
    for (int v = 0; v < size_; ++v) {
      visits_[v] = {length_, 0, 0, tasks.deadline[cycle[v]], tasks.duration[cycle[v]]};
      length_ += visits_[v].duration;
      order_[v] = last[cycle[v]] = v;
    }
    for (int v = 0; v < size_; ++v) {
      int before = std::exchange(last[cycle[v]], v);
      visits_[v].previous = before, visits_[before].next = v;
    }
    for (const Visit& visit : visits_)
      cost_ += std::max(0, forward(visit.start, visits_[visit.next].start) - visit.deadline);
    work_ = -20 * int64_t(size_);
  }

  Outcome run(int64_t work, double temperature) {
    uint32_t accept[kWorst];
    for (int change = 0; change < kWorst; ++change)
      accept[change] = uint32_t(0xFFFFFF * std::exp(-change / temperature));
    for (work_ += work; cost_ > 0 && work_ > 0; work_ -= 25) {
      uint64_t bits = random_.next();
      if (++cursor_ == size_) cursor_ = 0;
      int p = cursor_, distance = 1 + int((bits >> 48) * (1 + ((bits >> 32 & 0xFFFF) * reach_ >> 16)) >> 16);
      int q = p + distance - (p + distance >= size_ ? size_ : 0);
      Visit &a = visits_[order_[p]], &b = visits_[order_[q]];
      if (a.duration != b.duration && distance > 1) continue;
      int earlier = forward(a.start, b.start), later = earlier + b.duration - a.duration;
      int change = lateness_change(a, later) + lateness_change(b, -earlier);
      if (change > 0 && (change >= kWorst || (bits & 0xFFFFFF) >= accept[change])) continue;
      b.start = a.start;
      a.start += later - (a.start + later >= length_ ? length_ : 0);
      std::swap(order_[p], order_[q]);
      cost_ += change;
    }
    return cost_ == 0 ? Outcome::Found : Outcome::Running;
  }

  Ints solution() const {
    Ints cycle;
    for (int v : order_) cycle.push_back(task_[v]);
    return cycle;
  }

 private:
  static constexpr int kWorst = 8;

  struct Visit {
    int start, previous, next, deadline, duration;
  };

  int forward(int from, int to) const { return to > from ? to - from : to - from + length_; }

  // What moving a visit by `shift` slots costs. It may not pass its neighbours.
  int lateness_change(const Visit& visit, int shift) const {
    if (&visits_[visit.next] == &visit) return 0;
    int before = forward(visits_[visit.previous].start, visit.start),
        after = forward(visit.start, visits_[visit.next].start);
    if (before + shift <= 0 || after - shift <= 0) return 1 << 29;
    auto late = [&](int gap) { return std::max(0, gap - visit.deadline); };
    return late(before + shift) + late(after - shift) - late(before) - late(after);
  }

  int size_, reach_, length_ = 0, cursor_ = 0;
  Ints task_;
  std::vector<int> order_;
  std::vector<Visit> visits_;
  int64_t cost_ = 0, work_ = 0;
  Random random_;
};

}  // namespace kvisits
