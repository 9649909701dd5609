// A circle of slots that visits hold, several at once while they negotiate.
#pragma once

#include "engine/kernel.hpp"

namespace kvisits {

// A slot may be given as a number up to three times the length.
class Board {
 public:
  explicit Board(int length) : length_(length), slots_(length) {}

  int wrapped(int slot) const {
    return slot < length_ ? slot : slot - (slot < 2 * length_ ? 1 : 2) * length_;
  }
  int distance(int from, int to) const { return wrapped(to - from + length_); }
  int holders(int slot) const { return slots_[wrapped(slot)].holders; }

  // What joining a slot weighs: its holders, and more for each round in which it was shared.
  int weight(int slot) const { return holders(slot) * (1 + slots_[wrapped(slot)].contests); }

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
        contested_.push_back(wrapped(slot));
    }
  }

  // Every shared slot, and some that no longer are.
  const std::vector<int>& contested() const { return contested_; }

  // End a round, and say whether any slot is still shared.
  bool count_contests() {
    std::sort(contested_.begin(), contested_.end());
    auto end = std::unique(contested_.begin(), contested_.end());
    end = std::remove_if(contested_.begin(), end, [&](int slot) { return holders(slot) < 2; });
    contested_.erase(end, contested_.end());
    for (int slot : contested_)
      if (slots_[slot].contests < kMostContests)
        ++slots_[slot].contests;
    return !contested_.empty();
  }

 private:
  static constexpr uint32_t kMostHolders = (1 << 22) - 1;
  static constexpr int kMostContests = 1000;

  struct Slot {
    uint32_t holders : 22;
    uint32_t contests : 10;
  };

  int length_;
  std::vector<Slot> slots_;
  std::vector<int> contested_;
};

}  // namespace kvisits
