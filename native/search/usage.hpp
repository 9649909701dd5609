// A circle of slots that visits hold, several at once until routing has separated them.
#pragma once

#include "engine/kernel.hpp"

namespace kvisits {

// A slot may be given as a number up to three times the length.
class SlotUsage {
 public:
  explicit SlotUsage(int length) : length_(length), slots_(length) {}

  int wrapped(int slot) const {
    return slot < length_ ? slot : slot - (slot < 2 * length_ ? 1 : 2) * length_;
  }
  int distance(int from, int to) const { return wrapped(to - from + length_); }
  int holders(int slot) const { return slots_[wrapped(slot)].holders; }

  // What joining a slot weighs: its holders, and more for each round in which it was shared.
  int weight(int slot) const { return holders(slot) * (1 + slots_[wrapped(slot)].history); }

  // How many slots from `start` on are free, counting up to `most`.
  int free_run(int start, int most) const {
    int free = 0;
    while (free < most && !holders(start + free))
      ++free;
    return free;
  }

  void hold(int start, int duration, int change) {
    for (int slot = start; slot < start + duration; ++slot) {
      Slot& held = slots_[wrapped(slot)];
      held.holders = (held.holders + change) & kMostHolders;
      if (held.holders == 2 && change > 0)
        shared_.push_back(wrapped(slot));
    }
  }

  // Every shared slot, and some that no longer are.
  const std::vector<int>& shared() const { return shared_; }

  // End a round, and say whether any slot is still shared.
  bool end_round() {
    std::sort(shared_.begin(), shared_.end());
    auto end = std::unique(shared_.begin(), shared_.end());
    end = std::remove_if(shared_.begin(), end, [&](int slot) { return holders(slot) < 2; });
    shared_.erase(end, shared_.end());
    for (int slot : shared_)
      if (slots_[slot].history < kMaxHistory)
        ++slots_[slot].history;
    return !shared_.empty();
  }

 private:
  static constexpr uint32_t kMostHolders = (1 << 22) - 1;
  static constexpr int kMaxHistory = 1000;

  struct Slot {
    uint32_t holders : 22;
    uint32_t history : 10;  // the rounds in which it was shared
  };

  int length_;
  std::vector<Slot> slots_;
  std::vector<int> shared_;
};

}  // namespace kvisits
