// First fit for exact periods, with ejection.
//
// A task takes an offset at which it meets no task placed so far. If there is none, it takes the one whose
// occupants weigh least, and they queue again. A task gains weight each time it finds no room, so the tasks
// that are hard to place end up staying. Only pairs are compared, and so the hyperperiod never matters.
#pragma once

#include "engine/random.hpp"
#include "periodic/edges.hpp"

namespace kvisits {

class EjectionSearch {
 public:
  // Tasks are first placed in the order given. Periods must be below 2^61.
  EjectionSearch(const Ints& periods, const Ints& durations, uint64_t seed)
      : period_(periods),
        duration_(durations),
        offset_(periods.size(), kUnplaced),
        weight_(periods.size(), 1),
        random_(seed) {
    for (int task = int(periods.size()); task-- > 0;)
      waiting_.push_back(task);
    work_ = -10 * int64_t(periods.size());
  }

  // Exhausted means that it came upon two tasks that meet at all offsets.
  Outcome run(int64_t work) {
    work_ += work;
    while (work_ > 0 && !waiting_.empty() && !clash_) {
      int task = waiting_.back();
      waiting_.pop_back();
      place(task);
    }
    if (clash_)
      return Outcome::Exhausted;
    return waiting_.empty() ? Outcome::Found : Outcome::Running;
  }

  Ints solution() const { return offset_; }

 private:
  static constexpr int64_t kUnplaced = -1;
  static constexpr int kWindows = 16;       // stretches of a long period that one placement looks at
  static constexpr int64_t kEdges = 20000;  // about how many edges a stretch has, beyond two a task

  struct Neighbour {
    int task;
    int64_t divisor;
  };
  struct Choice {
    int64_t weight = INT64_MAX;
    int64_t offset = 0;
    int ties = 0;
  };

  void place(int task) {
    int64_t period = period_[task];
    double edges_per_slot = 0;
    neighbours_.clear();
    work_ -= int64_t(period_.size()) / 2;
    int known = -1;
    for (int other = 0; other < int(period_.size()); ++other) {
      if (offset_[other] == kUnplaced)
        continue;
      bool same = known >= 0 && period_[known] == period_[other];
      neighbours_.push_back({other, same ? neighbours_.back().divisor : std::gcd(period, period_[other])});
      edges_per_slot += 2 / double(neighbours_.back().divisor);
      work_ -= same ? 5 : 40;
      known = other;
      clash_ = duration_[task] + duration_[other] > neighbours_.back().divisor;
      if (clash_)
        return;
    }
    int64_t width = int64_t(std::min(double(period), 1 + kEdges / (edges_per_slot + 1e-18)));
    width = std::min(width, period);
    bool follows = task > 0 && period_[task - 1] == period && offset_[task - 1] != kUnplaced;
    int64_t from = width == period || !follows ? 0 : offset_[task - 1];
    if (weight_[task] > 1)
      from = int64_t(random_.next() % uint64_t(period));
    Choice best;
    for (int window = 0; window < kWindows && window <= (period - 1) / width && best.weight > 0; ++window) {
      scan(task, from, width, best);
      from = (from + width) % period;
    }
    offset_[task] = best.offset % period;
    if (best.weight == 0)
      return;
    ++weight_[task];
    work_ -= 5 * int64_t(neighbours_.size());
    for (auto [other, divisor] : neighbours_) {
      int64_t apart = modulo(offset_[other] - offset_[task], divisor);
      if (duration_[task] <= apart && apart <= divisor - duration_[other])
        continue;
      offset_[other] = kUnplaced;
      waiting_.push_back(other);
    }
  }

  // Weigh the offsets in [from, from + width). Only those at an edge are tried, which packs visits tightly.
  void scan(int task, int64_t from, int64_t width, Choice& best) {
    int64_t weight = 0;
    edges_.clear();
    for (auto [other, divisor] : neighbours_) {
      int64_t blocked = duration_[task] + duration_[other] - 1;
      int64_t end = modulo(offset_[other] + duration_[other] - from - 1, divisor) + 1;
      for (; end - blocked < width; end += divisor) {
        if (end > blocked)
          edges_.push_back({end - blocked, weight_[other]});
        else
          weight += weight_[other];
        if (end < width)
          edges_.push_back({end, -weight_[other]});
      }
    }
    work_ -= 100 + 15 * int64_t(neighbours_.size()) + 6 * int64_t(edges_.size());
    work_ -= sort_edges(edges_, width, changes_);
    edges_.push_back({width, 0});
    int64_t offset = 0;
    for (Edge edge : edges_) {
      if (edge.offset > offset && weight <= best.weight) {
        if (weight < best.weight)
          best = {weight, 0, 0};
        if (random_.below(++best.ties) == 0)
          best.offset = from + offset;
        if (weight == 0)
          return;
      }
      offset = edge.offset;
      weight += edge.change;
    }
  }

  Ints period_, duration_, offset_, weight_, changes_;
  std::vector<int> waiting_;
  std::vector<Neighbour> neighbours_;
  std::vector<Edge> edges_;
  Random random_;
  int64_t work_ = 0;
  bool clash_ = false;
};

}  // namespace kvisits
