// The dead states that one search knows, or several that run in different threads.
//
// They only save work. A search that may forget them drops those that it has not met for longest, and goes
// on: depth first, it mostly meets the ones that it left last.
#pragma once

#include <atomic>
#include <deque>
#include <mutex>
#include <optional>

#include "search/dominance.hpp"

namespace kvisits {

template <class Cell>
class DeadStates {
 public:
  using Table = DominanceTable<Cell>;

  // Keys are spread over `shards` tables, each with a lock of its own.
  DeadStates(int width, int shards) : width_(width) {
    for (int k = 0; k < shards; ++k)
      bytes_ += shards_.emplace_back(width).table.bytes();
  }

  // The id of a dead state under `key` that is at least as good as `row`, or kAbsent. It is copied to
  // `found`.
  uint32_t cover(uint64_t key, const Cell* row, Cell* found, int64_t& work) {
    Shard& shard = shard_of(key);
    {
      std::lock_guard<std::mutex> held(shard.lock);
      uint32_t id = shard.table.cover(key, row, work, found);
      if (id != Table::kAbsent || !older_)
        return id;
    }
    uint32_t id = older_->cover(key, row, work, found);
    if (id != Table::kAbsent)
      insert(key, found, id, work);
    return id;
  }

  void insert(uint64_t key, const Cell* row, uint32_t id, int64_t& work) {
    Shard& shard = shard_of(key);
    std::lock_guard<std::mutex> held(shard.lock);
    size_t before = shard.table.bytes();
    shard.table.insert(key, row, id, work);
    size_t after = shard.table.bytes();
    if (after != before)
      bytes_ += after - before;
  }

  // Forget the older states if all take more than these bytes. If it is `worthwhile`, the newer ones become
  // the older once they take half. Only for a single shard.
  void fit(size_t most, bool worthwhile) {
    Table& newer = shards_[0].table;
    if (worthwhile && 2 * newer.bytes() > most)
      older_ = std::exchange(newer, Table(width_));
    if (older_ && newer.bytes() + older_->bytes_held() > most)
      older_.reset();
    bytes_.store(newer.bytes(), std::memory_order_relaxed);
  }

  size_t bytes() const { return bytes_ + (older_ ? older_->bytes_held() : 0); }

 private:
  struct Shard {
    explicit Shard(int width) : table(width) {}
    std::mutex lock;
    Table table;
  };

  Shard& shard_of(uint64_t key) { return shards_[(key >> 32) * shards_.size() >> 32]; }

  int width_;
  std::deque<Shard> shards_;
  std::optional<Table> older_;
  std::atomic<size_t> bytes_{0};
};

}  // namespace kvisits
