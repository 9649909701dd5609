// A store of states that answers "is there one at least as good, or at most as good?".
//
// A state is a row of numbers in which more is better. Only rows filed under the same key are compared,
// so a poor key costs pruning and never correctness.
#pragma once

#include <cstring>
#include <memory>

#include "kernel.hpp"

namespace kvisits {

template <class Cell>
class DominanceTable {
 public:
  static constexpr int kLanes = 16 / sizeof(Cell);

  // Rows are padded with zeros to a whole number of vector registers.
  static int padded(int cells) { return (cells + kLanes - 1) / kLanes * kLanes; }

  explicit DominanceTable(int width) : width_(width), slots_(64) {}
  DominanceTable(const DominanceTable&) = delete;

  // Whether no cell of `row` is above its counterpart in `other`.
  bool at_most(const Cell* row, const Cell* other) const {
    for (int i = 0; i < width_; i += kLanes) {
      Cell difference[kLanes];
      for (int k = 0; k < kLanes; ++k) difference[k] = Cell(other[i + k] - row[i + k]);
      uint64_t words[2];
      std::memcpy(words, difference, 16);
      if ((words[0] | words[1]) & kSignBits) return false;
    }
    return true;
  }

  // Call stop(id, row) on the rows under `key`, newest first, until it returns true. Returns how many it saw.
  template <class Stop>
  int scan(uint64_t key, Stop stop) const {
    int seen = 0;
    for (const Block* block = slots_[find(key)].newest; block; block = block->older)
      for (int k = block->count - 1; k >= 0; --k)
        if (++seen; stop(block->ids()[k], block->rows() + size_t(k) * width_)) return seen;
    return seen;
  }

  void insert(uint64_t key, const Cell* row, uint32_t id) {
    if (2 * keys_ >= slots_.size()) grow();
    Slot& slot = slots_[find(key)];
    keys_ += !slot.newest;
    slot.key = key;
    if (!slot.newest || slot.newest->count == slot.newest->capacity) slot.newest = allocate(slot.newest);
    Block& block = *slot.newest;
    std::copy(row, row + width_, block.rows() + size_t(block.count) * width_);
    block.ids()[block.count++] = id;
  }

  // Bytes in use, counting the room that the index needs in order to double.
  size_t bytes() const { return allocated_ + 3 * slots_.size() * sizeof(Slot); }

 private:
  static constexpr uint64_t kSignBits = ~0ULL / ((1ULL << 8 * sizeof(Cell)) - 1) << (8 * sizeof(Cell) - 1);

  struct Block {  // followed in memory by `capacity` ids and as many rows
    Block* older;
    int count, capacity;
    uint32_t* ids() const { return reinterpret_cast<uint32_t*>(const_cast<Block*>(this) + 1); }
    Cell* rows() const { return reinterpret_cast<Cell*>(ids() + capacity); }
  };
  struct Slot {
    uint64_t key = 0;
    Block* newest = nullptr;
  };

  size_t find(uint64_t key) const {
    size_t mask = slots_.size() - 1, i = key & mask;
    while (slots_[i].newest && slots_[i].key != key) i = (i + 1) & mask;
    return i;
  }

  void grow() {
    std::vector<Slot> old(2 * slots_.size());
    old.swap(slots_);
    for (const Slot& slot : old)
      if (slot.newest) slots_[find(slot.key)] = slot;
  }

  // Blocks come from a few large pages, so that releasing millions of them takes no time.
  Block* allocate(Block* older) {
    int capacity = older ? std::min(2 * older->capacity, 64) : 1;
    size_t size = (sizeof(Block) + capacity * (sizeof(uint32_t) + width_ * sizeof(Cell)) + 7) / 8 * 8;
    if (size > room_) {
      room_ = std::max(size, std::clamp<size_t>(allocated_ / 4, 1 << 12, 1 << 24));
      allocated_ += room_;
      next_ = pages_.emplace_back(new char[room_]).get();
    }
    Block* block = new (next_) Block{older, 0, capacity};
    next_ += size, room_ -= size;
    return block;
  }

  int width_;
  std::vector<Slot> slots_;
  std::vector<std::unique_ptr<char[]>> pages_;
  char* next_ = nullptr;
  size_t keys_ = 0, room_ = 0, allocated_ = 0;
};

}  // namespace kvisits
