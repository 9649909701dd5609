// Repair of a cycle by annealing. The cost is the lateness of each gap, times a weight.
//
// A move swaps two visits or carries one past its neighbours, and those in between shift to close up. So only
// the order of visits is searched, and the size of a slot does not matter. A gap gains weight while it stays
// late, until others give way to it. A late gap may also get one more visit, and a needless visit may go.
// In covering, a gap is at fault if it is too short instead.
#pragma once

#include <array>
#include <utility>

#include "engine/kernel.hpp"
#include "engine/random.hpp"
#include "search/tasks.hpp"

namespace kvisits {

struct RepairOptions {
  int reach;        // the most places that a visit moves
  double focus;     // the share of moves that are made near a late gap
  double learning;  // what a late gap adds to its weight, which starts at 1, in a sweep
  int longest;      // visits come and go while the cycle has at most so many slots; 0 keeps their number
  bool covering;    // the deadlines are minimum gaps, and a task may have no visit
};

class RepairSearch {
 public:
  // `cycle` lists the task of each visit, and must serve every task.
  RepairSearch(SortedTasks tasks, const Ints& cycle, RepairOptions options, uint64_t seed)
      : tasks_(std::move(tasks)), options_(options), sign_(options.covering ? -1 : 1), random_(seed) {
    std::vector<Visit> visits;
    for (int64_t task : cycle)
      visits.push_back(visit_of(int(task)));
    lay_out(std::move(visits));
  }

  // The temperature is in slots.
  Outcome run(int64_t work, double temperature) {
    for (int k = 0; k < kDraws; ++k)
      thresholds_[k] = int64_t(-temperature * kUnit * std::log((k + 0.5) / kDraws));
    rare_rise_ = int64_t(temperature * kUnit * std::log(kDraws));
    work_ += work;
    while (cost_ > 0 && work_ > 0) {
      if (--until_reweigh_ < 0)
        reweigh();
      uint64_t bits = random_.next();
      if (options_.longest && (bits & 3) == 0)
        resize(random_.below(size_));
      else
        rearrange(bits);
    }
    return cost_ == 0 ? Outcome::Found : Outcome::Running;
  }

  Ints solution() const {
    Ints cycle;
    for (int index : order_)
      cycle.push_back(visits_[index].task);
    return cycle;
  }

 private:
  static constexpr int kUnit = 256;  // a weight of 1
  static constexpr int kDraws = 256;
  static constexpr int kLeastSweep = 200;
  static constexpr int kFocusScales = 5;
  static constexpr int kMemory = 32;  // weights fade over so many sweeps
  static constexpr int64_t kForbidden = int64_t(1) << 60;

  struct Visit {
    int start, previous, next, deadline, duration, task;
    int weight;  // of the gap that follows
  };

  Visit visit_of(int task) const {
    return {0, 0, 0, tasks_.deadline[task], tasks_.duration[task], task, kUnit};
  }
  int wrap(int place) const { return place >= size_ ? place - size_ : place; }
  Visit& at(int place) { return visits_[order_[wrap(place)]]; }
  int forward(int from, int to) const { return to > from ? to - from : to - from + length_; }
  int gap(const Visit& visit) const { return forward(visit.start, visits_[visit.next].start); }
  int64_t cost(const Visit& visit, int gap) const {
    return int64_t(visit.weight) * std::max(0, sign_ * (gap - visit.deadline));
  }
  int64_t cost_to_stretch(const Visit& visit, int slots) const {
    return cost(visit, gap(visit) + slots) - cost(visit, gap(visit));
  }

  // Whether to accept a rise in the cost, which has a chance of exp(-rise / temperature).
  bool accepts(int64_t rise) {
    if (rise > 3 * rare_rise_)
      return false;
    for (; rise > 0; rise -= rare_rise_) {
      int draw = random_.below(kDraws);
      if (draw > 0)
        return rise <= thresholds_[draw];
    }
    return true;
  }

  void lay_out(std::vector<Visit> visits) {
    visits_ = std::move(visits);
    size_ = int(visits_.size());
    order_.resize(size_);
    length_ = 0;
    cursor_ = 0;
    std::vector<int> last(tasks_.size);
    for (int index = 0; index < size_; ++index) {
      visits_[index].start = length_;
      length_ += visits_[index].duration;
      order_[index] = index;
      last[visits_[index].task] = index;
    }
    for (int index = 0; index < size_; ++index) {
      visits_[index].previous = std::exchange(last[visits_[index].task], index);
      visits_[visits_[index].previous].next = index;
    }
    scales_ = 1;
    while ((1 << scales_) <= std::min(options_.reach, size_ - 1))
      ++scales_;
    cost_ = 0;
    for (const Visit& visit : visits_)
      cost_ += cost(visit, gap(visit));
    near_late_.clear();
    work_ -= 100 + 20 * int64_t(size_);
  }

  // After each sweep, weigh the gaps anew and note where the late ones begin and end.
  void reweigh() {
    until_reweigh_ = std::max(size_, kLeastSweep);
    if (options_.learning == 0)
      return;
    std::vector<bool> ends_late(size_);
    cost_ = 0;
    for (Visit& visit : visits_) {
      bool late = cost(visit, gap(visit)) > 0;
      ends_late[visit.next] = late;
      visit.weight += late * int(options_.learning * kUnit) - (visit.weight - kUnit + kMemory - 1) / kMemory;
      cost_ += cost(visit, gap(visit));
    }
    near_late_.clear();
    for (int place = 0; place < size_; ++place)
      if (ends_late[order_[place]] || ends_late[at(place).next])
        near_late_.push_back(place);
    work_ -= 8 * int64_t(size_);
  }

  void rearrange(uint64_t bits) {
    work_ -= 30;
    auto draw = [&](int shift, int bound) { return int((bits >> shift & 0xFFF) * bound >> 12); };
    int distance = 1 + draw(4, 1 << draw(16, scales_));
    cursor_ = wrap(cursor_ + 1);
    int place = cursor_;
    if (distance >= size_)
      return;
    if (!near_late_.empty() && draw(28, 0x1000) < options_.focus * 0x1000) {
      int radius = 1 << draw(40, kFocusScales);
      place = near_late_[random_.below(int(near_late_.size()))] + draw(52, 2 * radius - 1) + 1 - radius;
      place = ((place - (bits & 4 ? distance : 0)) % size_ + size_) % size_;
    }
    int carried = distance == 1 || tasks_.distinct_durations == 1 ? 0 : random_.below(3);
    exchange(place, place + distance, carried != 1, carried != 2);
  }

  // Move the visit in the first place to the last place, or the one there to the first, or both.
  void exchange(int first_place, int last_place, bool first_moves, bool last_moves) {
    Visit& first = at(first_place);
    Visit& last = at(last_place);
    int span = forward(first.start, last.start);
    int later = first_moves ? span + last.duration - first.duration : 0;
    int earlier = last_moves ? span : 0;
    int low = first_place + first_moves;
    int high = last_place - last_moves;
    int shift = low > high ? 0 : last_moves * last.duration - first_moves * first.duration;
    if (first.task == last.task)
      return;
    int64_t rise = cost_to_move(first, later) + cost_to_move(last, -earlier);
    if (shift && rise > cost_ + 2 * rare_rise_)
      return;
    if (shift)
      rise += cost_to_shift(low, high, shift);
    if (!accepts(rise))
      return;
    cost_ += rise;
    for (int place = low; shift && place <= high; ++place)
      move(at(place), shift);
    move(first, later);
    move(last, -earlier);
    auto swap = [&](int one, int other) { std::swap(order_[wrap(one)], order_[wrap(other)]); };
    if (first_moves && last_moves)
      swap(first_place, last_place);
    for (int place = first_place; !last_moves && place < last_place; ++place)
      swap(place, place + 1);
    for (int place = last_place; !first_moves && place > first_place; --place)
      swap(place, place - 1);
  }

  void move(Visit& visit, int slots) const {
    visit.start += slots;
    visit.start += visit.start < 0 ? length_ : visit.start >= length_ ? -length_ : 0;
  }

  // A visit may not pass another of its task.
  int64_t cost_to_move(const Visit& visit, int slots) const {
    if (&visits_[visit.next] == &visit)
      return 0;
    const Visit& before = visits_[visit.previous];
    if (gap(before) + slots <= 0 || gap(visit) - slots <= 0)
      return kForbidden;
    return cost_to_stretch(before, slots) + cost_to_stretch(visit, -slots);
  }

  // When a run of visits shifts, only the gaps that enter or leave it change.
  int64_t cost_to_shift(int low, int high, int slots) {
    int origin = at(low).start;
    int width = forward(origin, at(high).start) % length_;
    auto outside = [&](int index) {
      return visits_[index].start != origin && forward(origin, visits_[index].start) > width;
    };
    int64_t rise = 0;
    for (int place = low; place <= high; ++place) {
      const Visit& visit = at(place);
      if (outside(visit.previous))
        rise += cost_to_stretch(visits_[visit.previous], slots);
      if (outside(visit.next))
        rise += cost_to_stretch(visit, -slots);
    }
    work_ -= 15 + 15 * (high - low + 1);
    return rise;
  }

  // Split the gap after this place if it is late, and otherwise drop the visit there.
  void resize(int place) {
    work_ -= 20;
    const Visit& visit = at(place);
    const Visit& before = visits_[visit.previous];
    if (gap(visit) > visit.deadline) {
      split(place);
      return;
    }
    if (&before == &visit)
      return;
    int64_t rise = cost_to_stretch(before, gap(visit) - visit.duration);
    if (rise > cost_ + 2 * rare_rise_ || !accepts(rise + cost_to_others(visit, visit.start, -visit.duration)))
      return;
    std::vector<Visit> visits = in_order();
    visits.erase(visits.begin() + place);
    lay_out(std::move(visits));
  }

  void split(int place) {
    const Visit& visit = at(place);
    int chosen = -1;  // a random place at which both parts of the gap are in time
    int choices = 0;
    for (int next = place + 1; forward(visit.start, at(next).start) <= visit.deadline; ++next) {
      work_ -= 5;
      if (gap(visit) - forward(visit.start, at(next).start) + visit.duration <= visit.deadline &&
          random_.below(++choices) == 0)
        chosen = wrap(next);
    }
    if (chosen < 0 || length_ + visit.duration > options_.longest)
      return;
    if (!accepts(cost_to_others(visit, at(chosen).start, visit.duration) - cost(visit, gap(visit))))
      return;
    std::vector<Visit> visits = in_order();
    visits.insert(visits.begin() + chosen, visit_of(visit.task));
    lay_out(std::move(visits));
  }

  // What it costs the other tasks if the cycle gains so many slots just before this time.
  int64_t cost_to_others(const Visit& mine, int time, int slots) {
    int64_t rise = 0;
    for (const Visit& visit : visits_)
      if (visit.task != mine.task && forward(visit.start, time) <= gap(visit))
        rise += cost_to_stretch(visit, slots);
    work_ -= 4 * int64_t(size_);
    return rise;
  }

  std::vector<Visit> in_order() const {
    std::vector<Visit> visits;
    visits.reserve(size_ + 1);
    for (int index : order_)
      visits.push_back(visits_[index]);
    return visits;
  }

  SortedTasks tasks_;
  RepairOptions options_;
  int sign_;
  int size_ = 0;
  int length_ = 0;
  int scales_ = 1;
  int cursor_ = 0;
  int until_reweigh_ = 0;
  std::vector<Visit> visits_;
  std::vector<int> order_, near_late_;  // the visit in each place, and the places at the ends of late gaps
  std::array<int64_t, kDraws> thresholds_;
  int64_t rare_rise_ = 0;  // the rise that is accepted once in kDraws times
  int64_t cost_ = 0;
  int64_t work_ = 0;
  Random random_;
};

}  // namespace kvisits
