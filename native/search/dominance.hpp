// A store of dead states that answers "is there one at least as good as this?".
//
// A state is a row of non-negative numbers in which more is better. Only rows filed under the same key are
// compared, so a poor key costs pruning and never correctness. Each key has a k-d tree whose branches know
// the greatest value of each cell below them.
#pragma once

#include <cstring>
#include <memory>

#include "engine/kernel.hpp"

namespace kvisits {

template <class Cell>
class DominanceTable {
 public:
  static constexpr int kLanes = 16 / sizeof(Cell);
  static constexpr uint32_t kAbsent = UINT32_MAX;

  // Rows are padded with zeros to a whole number of vector registers.
  static int padded(int cells) { return (cells + kLanes - 1) / kLanes * kLanes; }

  explicit DominanceTable(int width) : width_(width), slots_(64) {}
  DominanceTable(DominanceTable&&) = default;
  DominanceTable& operator=(DominanceTable&&) = default;

  // Whether no cell of `row` is above its counterpart in `other`. Cells are compared a word at a time.
  static bool at_most(const Cell* row, const Cell* other, int width) {
    for (int i = 0; i < width; i += kLanes) {
      uint64_t mine[2];
      uint64_t theirs[2];
      std::memcpy(mine, row + i, 16);
      std::memcpy(theirs, other + i, 16);
      if ((((theirs[0] | kSignBits) - mine[0]) & ((theirs[1] | kSignBits) - mine[1]) & kSignBits) !=
          kSignBits)
        return false;
    }
    return true;
  }

  // The id of a row under `key` that is at least `row`, or kAbsent. The effort is taken off `work`,
  // and the row is copied to `found`. Breadth first, a node has time to reach the cache before its turn.
  uint32_t cover(uint64_t key, const Cell* row, int64_t& work, Cell* found = nullptr) {
    pending_.assign(1, slots_[find(key)].root);
    for (size_t next = 0; next < pending_.size() && pending_[next]; ++next) {
      Node* node = pending_[next];
      work -= 30 + node->count * (2 + width_ / kLanes);
      for (int k = 0; k < node->count; ++k) {
        if (!at_most(row, rows(node, k), width_))
          continue;
        if (node->leaf()) {
          if (found)
            std::copy_n(rows(node, k), width_, found);
          return ids(node)[k];
        }
        pending_.push_back(children(node)[k]);
        prefetch(pending_.back());
      }
    }
    return kAbsent;
  }

  // Add a row that none under `key` covers.
  void insert(uint64_t key, const Cell* row, uint32_t id, int64_t& work) {
    work -= 300 + width_ / kLanes;
    if (2 * keys_ >= slots_.size()) {
      work -= 10 * int64_t(slots_.size());
      grow();
    }
    Slot& slot = slots_[find(key)];
    if (!slot.root) {
      slot = {key, allocate(1)};
      ++keys_;
    }
    Node** link = &slot.root;
    for (;;) {
      Node* node = *link;
      if (!node->leaf()) {
        int side = row[node->cell] > node->threshold;
        raise(rows(node, side), row);
        work -= width_ / kLanes;
        link = &children(node)[side];
        continue;
      }
      refill(node, node, [&](const Cell* old) { return !at_most(old, row, width_); });
      if (node->count < node->capacity) {
        append(node, row, id);
        return;
      }
      work -= int64_t(node->capacity) * width_;
      if (node->capacity < kLeafSize)
        *link = refill(allocate(2 * node->capacity), node, [](const Cell*) { return true; });
      else
        *link = split(node);
    }
  }

  size_t bytes_held() const { return allocated_ + slots_.size() * sizeof(Slot); }

  // With the room that one more row may need: for the index to double, and for a leaf to split.
  size_t bytes() const {
    return bytes_held() + 2 * slots_.size() * sizeof(Slot) + (kLeafSize + 2) * sizeof(Cell) * width_;
  }

 private:
  static constexpr uint64_t kSignBits = ~0ULL / ((1ULL << 8 * sizeof(Cell)) - 1) << (8 * sizeof(Cell) - 1);
  static constexpr int kLeafSize = 32;

  // Followed in memory by `capacity` rows, then by their ids in a leaf, or by two children in a branch.
  struct Node {
    int16_t count, capacity;
    int cell, threshold, unused;
    bool leaf() const { return cell < 0; }
  };
  struct Slot {
    uint64_t key = 0;
    Node* root = nullptr;
  };

  Cell* rows(Node* node, int k) const { return reinterpret_cast<Cell*>(node + 1) + size_t(k) * width_; }
  uint32_t* ids(Node* node) const { return reinterpret_cast<uint32_t*>(rows(node, node->capacity)); }
  Node** children(Node* node) const { return reinterpret_cast<Node**>(rows(node, 2)); }

  static void prefetch([[maybe_unused]] const Node* node) {
#if defined(__GNUC__)
    __builtin_prefetch(node);
    __builtin_prefetch(node + 4);
#endif
  }

  void raise(Cell* greatest, const Cell* row) const {
    const int width = width_;  // a local, which no write to a cell can alias
    for (int i = 0; i < width; ++i)
      greatest[i] = std::max(greatest[i], row[i]);
  }

  void append(Node* leaf, const Cell* row, uint32_t id) const {
    if (row != rows(leaf, leaf->count))
      std::copy(row, row + width_, rows(leaf, leaf->count));
    ids(leaf)[leaf->count++] = id;
  }

  // Make `to`, which may be `from`, hold just the rows of `from` that are wanted.
  template <class Wanted>
  Node* refill(Node* to, Node* from, Wanted wanted) const {
    int count = from->count;
    to->count = 0;
    for (int k = 0; k < count; ++k)
      if (wanted(rows(from, k)))
        append(to, rows(from, k), ids(from)[k]);
    return to;
  }

  // Split a full leaf at the mean of the cell that varies most for its size. Its rows are distinct, so one
  // varies.
  Node* split(Node* leaf) {
    Node* branch = allocate(2, 2 * sizeof(Node*));
    double widest = 0;
    for (int i = 0; i < width_; ++i) {
      int64_t sum = 0;
      int64_t spread = 0;
      for (int k = 0; k < kLeafSize; ++k)
        sum += rows(leaf, k)[i];
      for (int k = 0; k < kLeafSize; ++k)
        spread += std::abs(int64_t(rows(leaf, k)[i]) * kLeafSize - sum);
      double width = double(spread) / std::sqrt(double(sum + 1));
      if (width > widest) {
        widest = width;
        branch->cell = i;
        branch->threshold = int(sum / kLeafSize);
      }
    }
    auto high = [&](const Cell* row) { return row[branch->cell] > branch->threshold; };
    children(branch)[1] = refill(allocate(kLeafSize), leaf, high);
    children(branch)[0] = refill(leaf, leaf, [&](const Cell* row) { return !high(row); });
    branch->count = 2;
    std::fill(rows(branch, 0), rows(branch, 2), Cell(0));
    for (int side = 0; side < 2; ++side)
      for (int k = 0; k < children(branch)[side]->count; ++k)
        raise(rows(branch, side), rows(children(branch)[side], k));
    return branch;
  }

  size_t find(uint64_t key) const {
    size_t mask = slots_.size() - 1;
    size_t i = key & mask;
    while (slots_[i].root && slots_[i].key != key)
      i = (i + 1) & mask;
    return i;
  }

  void grow() {
    std::vector<Slot> old(2 * slots_.size());
    old.swap(slots_);
    for (const Slot& slot : old)
      if (slot.root)
        slots_[find(slot.key)] = slot;
  }

  // Nodes come from a few large pages, so that releasing millions of them takes no time.
  Node* allocate(int capacity, size_t extra = 0) {
    size_t size = (sizeof(Node) + capacity * (width_ * sizeof(Cell) + sizeof(uint32_t)) + extra + 7) / 8 * 8;
    if (size > room_) {
      room_ = std::max(size, std::clamp<size_t>(allocated_ / 4, 1 << 12, 1 << 24));
      allocated_ += room_;
      next_ = pages_.emplace_back(new char[room_]).get();
    }
    Node* node = new (next_) Node{0, int16_t(capacity), -1, 0, 0};
    next_ += size;
    room_ -= size;
    return node;
  }

  int width_;
  std::vector<Slot> slots_;
  std::vector<Node*> pending_;
  std::vector<std::unique_ptr<char[]>> pages_;
  char* next_ = nullptr;
  size_t keys_ = 0;
  size_t room_ = 0;
  size_t allocated_ = 0;
};

}  // namespace kvisits
