// The log of nogoods, which is the "nogoods" certificate of check/nogoods.py.
//
// A record is a nogood's cells and then, for each task, the step that refutes serving it. Steps refer only to
// earlier records, so the last nogood and those that it rests on are a proof by themselves.
#pragma once

#include <atomic>
#include <mutex>
#include <numeric>
#include <queue>
#include <tuple>

#include "engine/random.hpp"
#include "search/dominance.hpp"
#include "search/states/step.hpp"
#include "search/tasks.hpp"

namespace kvisits {

// Names the nogoods of all searches that share their dead states, and keeps them unless they are too many.
class NogoodLog {
 public:
  NogoodLog(const SortedTasks& tasks, size_t max_steps)
      : size_(tasks.size), cells_(tasks.finite() ? 2 * size_ : size_), max_steps_(max_steps) {}

  template <class Cell>
  uint32_t add(const Cell* nogood, const uint32_t* reasons) {
    std::lock_guard<std::mutex> held(lock_);
    if (steps_.size() + cells_ + size_ > max_steps_) {
      std::vector<uint32_t>().swap(steps_);
      max_steps_ = 0;
    } else {
      steps_.insert(steps_.end(), nogood, nogood + cells_);
      steps_.insert(steps_.end(), reasons, reasons + size_);
    }
    bytes_.store(footprint(steps_), std::memory_order_relaxed);
    return count_++;
  }

  // The nogoods that this one rests on, and itself last. References count backwards.
  //
  // Of finite nogoods with the same visits made, those found later are mostly the broader. They are kept
  // first, and an earlier one only for a move that none of them covers.
  std::vector<uint32_t> proof(uint32_t last, const SortedTasks& tasks) {
    std::lock_guard<std::mutex> held(lock_);
    if (steps_.empty())
      return {};
    size_t width = cells_ + size_;
    std::vector<uint32_t> proof;
    std::vector<int> row(Kept::padded(cells_));
    Kept kept(int(row.size()));
    std::priority_queue<Need> needs;
    int64_t work = 0;
    auto keep = [&](uint32_t id) {
      uint32_t place = uint32_t(proof.size() / width);
      const uint32_t* record = &steps_[id * width];
      proof.insert(proof.end(), record, record + width);
      int visits = std::accumulate(record + size_, record + cells_, 0);
      for (int i = 0; i < size_; ++i)
        if (record[cells_ + i] % 3 == kCovered)
          needs.push({-visits, record[cells_ + i] / 3, place, i});
      std::copy_n(record, cells_, row.begin());
      if (tasks.finite())
        kept.insert(key(row), row.data(), place, work);
      return place;
    };
    uint32_t place = keep(last);
    while (!needs.empty()) {
      auto [height, id, parent, task] = needs.top();
      needs.pop();
      if (id != last)
        place = Kept::kAbsent;
      last = id;
      uint32_t cover = place;
      if (cover == Kept::kAbsent && tasks.finite()) {
        serve(&proof[parent * width], task, tasks, row);
        cover = kept.cover(key(row), row.data(), work);
      }
      if (cover == Kept::kAbsent) {
        place = keep(id);
        cover = place;
      }
      proof[parent * width + cells_ + task] = 3 * (cover - parent) + kCovered;
    }
    std::reverse(proof.begin(), proof.end());
    for (auto record = proof.begin(); record != proof.end(); record += width)
      std::reverse(record, record + width);
    return proof;
  }

  size_t bytes() const { return bytes_.load(std::memory_order_relaxed); }

 private:
  using Kept = DominanceTable<int>;
  using Need = std::tuple<int, uint32_t, uint32_t, int>;  // the greatest is next: height, id, parent, task

  uint64_t key(const std::vector<int>& row) const {
    uint64_t key = 0;
    for (int i = size_; i < cells_; ++i)
      key = mix(key + uint64_t(row[i]));
    return key;
  }

  // The state after a move from a finite nogood.
  void serve(const uint32_t* nogood, int task, const SortedTasks& tasks, std::vector<int>& row) const {
    int duration = tasks.duration[task];
    std::copy_n(nogood, cells_, row.begin());
    for (int i = 0; i < size_; ++i)
      row[i] = std::max(row[i] - duration, 0);
    ++row[size_ + task];
    row[task] = row[size_ + task] < tasks.visits[task] ? tasks.deadline[task] - duration + 1 : 0;
  }

  int size_, cells_;
  size_t max_steps_;
  std::mutex lock_;
  std::vector<uint32_t> steps_;
  std::atomic<size_t> bytes_{0};
  uint32_t count_ = 0;
};

}  // namespace kvisits
