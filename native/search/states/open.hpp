// The open states: those that the search has entered and not yet filed as dead.
//
// A state whose moves have all been tried may still lead back to one on the path, and then it is not dead
// before that one is. So states die a strongly connected component at a time. Ids rise in the order of entry,
// which makes a component its root and all later open states, and a stack of the roots is enough to track
// them. Only a search for spare slots has components of several states: in any other, a way back is a cycle.
#pragma once

#include "engine/kernel.hpp"

namespace kvisits {

template <class Cell>
class OpenStates {
 public:
  static constexpr int kNone = -1;

  struct State {
    uint32_t id;
    uint32_t name;  // by which proofs refer to it once it is dead: its id, or that of its nogood
    int older;      // the place of the one before it in its bucket, or kNone
    uint64_t key;
    size_t step;  // its place in the transcript
  };

  explicit OpenStates(int width) : width_(width), newest_in_bucket_(kBuckets, kNone) {}

  State& at(int place) { return states_[place]; }
  Cell* row(int place) { return &rows_[size_t(place) * width_]; }
  int newest() const { return int(states_.size()) - 1; }

  // The place of the first state in a bucket that has all those with this key, and some others.
  int bucket(uint64_t key) const { return newest_in_bucket_[key % kBuckets]; }

  // Add a state as a component of its own, and return its place.
  int push(uint32_t id, uint64_t key, const Cell* row, size_t step) {
    int place = int(states_.size());
    states_.push_back({id, id, bucket(key), key, step});
    newest_in_bucket_[key % kBuckets] = place;
    rows_.insert(rows_.end(), row, row + width_);
    roots_.push_back(id);
    first_dead_ = kNoneDead;
    return place;
  }

  // Remove the newest state.
  void pop() {
    newest_in_bucket_[states_.back().key % kBuckets] = states_.back().older;
    states_.pop_back();
    rows_.resize(rows_.size() - width_);
  }

  void clear() {
    for (const State& state : states_)
      newest_in_bucket_[state.key % kBuckets] = kNone;
    states_.clear();
    rows_.clear();
    roots_.clear();
  }

  // The deepest state leads back to this one, so all components from that one's on are one.
  void merge_back_to(uint32_t id) {
    while (roots_.back() > id)
      roots_.pop_back();
  }

  bool is_newest_root(uint32_t id) const { return roots_.back() == id; }

  // The states of the newest component are dead. They stay here until they are popped.
  void mark_newest_component_dead() {
    first_dead_ = roots_.back();
    roots_.pop_back();
    ++dead_components_;
  }

  bool newest_is_dead() const { return !states_.empty() && states_.back().id >= first_dead_; }
  uint32_t dead_components() const { return dead_components_; }

  size_t bytes() const { return footprint(states_) + footprint(rows_) + footprint(roots_); }

 private:
  static constexpr size_t kBuckets = 2048;
  static constexpr uint32_t kNoneDead = UINT32_MAX;

  int width_;
  std::vector<State> states_;
  std::vector<Cell> rows_;
  std::vector<int> newest_in_bucket_;
  std::vector<uint32_t> roots_;
  uint32_t first_dead_ = kNoneDead;  // the states from this id on are dead
  uint32_t dead_components_ = 0;
};

}  // namespace kvisits
