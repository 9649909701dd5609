// Routing: each task takes its cheapest route through the slots, and shared slots grow more costly.
//
// A route always keeps every gap between the task's minimum gap and its deadline. Routes may overlap, at a
// penalty that rises with each round and with each round in which that slot was shared, until whoever loses
// least moves away. A cost for each visit keeps the visits few. Since a task can move as a whole, narrow
// windows are no obstacle. Chip routers call this negotiated congestion.
#pragma once

#include <limits>

#include "engine/random.hpp"
#include "search/routes.hpp"
#include "search/tasks.hpp"
#include "search/usage.hpp"

namespace kvisits {

struct RoutingOptions {
  double penalty;         // for sharing a slot, in the first round
  double growth;          // of the penalty, each round
  int reach;              // the slots to either side of a guide in which a visit is tried
  int64_t slow_deadline;  // tasks with deadlines from here on first try to take only free slots
};

class Router {
 public:
  // A task aims at its `counts` of visits, and makes exactly as many if it has a `fixed_count`. Tasks are
  // first routed in `order`. A finite schedule fixes every count, and ends within `length`. The search for
  // one route reaches less far where it would otherwise try more than `most_starts` starts.
  Router(SortedTasks tasks, int length, const Ints& counts, const Ints& fixed_count, const Ints& order,
         int64_t most_starts, uint64_t seed)
      : tasks_(std::move(tasks)),
        length_(length),
        most_starts_(most_starts),
        wanted_(counts.begin(), counts.end()),
        fixed_count_(fixed_count.begin(), fixed_count.end()),
        order_(order.begin(), order.end()),
        routes_(tasks_.size),
        usage_(length),
        random_(seed),
        work_(-int64_t(length) - 20 * int64_t(tasks_.size)) {}

  // Start from these visits, which must fill the length.
  void adopt(const Ints& served) {
    int now = 0;
    for (int64_t task : served) {
      if (task != kIdle)
        routes_[task].push_back(now);
      now += task == kIdle ? 1 : tasks_.duration[task];
    }
    for (int task = 0; task < tasks_.size; ++task)
      hold(task, 1);
    work_ -= int64_t(served.size());
  }

  // Try each task's first route through one of these slots, and not through a random one.
  void aim(const Ints& phases) { phases_ = phases; }

  // Begin a first round, for each task that has no route or more visits than it aims at.
  void open(std::vector<double> visit_costs, RoutingOptions options) {
    visit_costs_ = std::move(visit_costs);
    options_ = options;
    queue_.assign(order_.rbegin(), order_.rend());
  }

  // Found means that no slot is shared.
  Outcome run(int64_t work) {
    granted_ += work;
    work_ += work;
    while (work_ > 0) {
      if (queue_.empty() && !begin_round())
        return Outcome::Found;
      int task = queue_.back();
      queue_.pop_back();
      work_ -= 5;
      if (rounds_)
        resolve_conflicts(task);
      else if (count(task) != wanted_[task])
        reroute(task, options_.reach);
    }
    return Outcome::Running;
  }

  // In a cycle with no slot shared, narrow each task's gaps towards their mean while a free route exists.
  Outcome even_out(int64_t work) {
    work_ = std::min<int64_t>(work_, 0) + work;
    for (; work_ > 0; ++evened_) {
      if (evened_ == tasks_.size)
        return Outcome::Found;
      even_out_task(tasks_.size - 1 - evened_);
    }
    return Outcome::Running;
  }

  int64_t spent() const { return granted_ - work_; }

  Ints counts() const {
    Ints counts;
    for (int task = 0; task < tasks_.size; ++task)
      counts.push_back(count(task));
    return counts;
  }

  // The visits in order, with an item for each idle slot. It begins with a visit.
  Ints solution() const {
    std::vector<int> starting(length_, kIdle);
    int first = length_;
    int end = 0;
    for (int task = 0; task < tasks_.size; ++task)
      for (int start : routes_[task]) {
        starting[start] = task;
        first = std::min(first, start);
        end = std::max(end, start + 1);
      }
    Ints served;
    for (int now = first; now < (tasks_.finite() ? end : first + length_);) {
      int task = starting[usage_.wrapped(now)];
      served.push_back(task);
      now += task == kIdle ? 1 : tasks_.duration[task];
    }
    return served;
  }

 private:
  static constexpr double kMaxPenalty = 1e4;       // the penalty stops rising here
  static constexpr double kForbidden = 1e12;       // a penalty above all visit costs together
  static constexpr double kNoise = 1e-4 / 0x1p32;  // breaks ties at random
  static constexpr int kLongRoute = 256;           // visits; a longer route is seldom replaced as a whole

  int count(int task) const { return int(routes_[task].size()); }
  int phase(int task) {
    return routes_[task].empty() && !phases_.empty() ? int(phases_[task]) : random_.below(length_);
  }
  Window window(int task) const {
    return {tasks_.spaced() ? tasks_.min_gap[task] : tasks_.duration[task], tasks_.deadline[task]};
  }

  // The reach at which so many visits stay within the limit on starts.
  int bounded(int reach, int visits) const {
    return int(std::clamp<int64_t>(most_starts_ / 4 / visits, 1, reach));
  }

  // The balance of work at which a step that begins now makes no further try.
  int64_t step_end() const { return work_ - kStartWork * most_starts_; }

  // How many slots of a visit that starts here are free before the first that is not.
  int free_run(int task, int start) {
    int free = usage_.free_run(start, tasks_.duration[task]);
    work_ -= 8 + free;
    return free;
  }

  bool is_free(int task, int start) { return free_run(task, start) == tasks_.duration[task]; }

  void hold_visit(int task, int start, int change) {
    usage_.hold(start, tasks_.duration[task], change);
    work_ -= 15 + 3 * tasks_.duration[task];
  }

  void hold(int task, int change) {
    for (int start : routes_[task])
      hold_visit(task, start, change);
  }

  // The visit of the task that starts last before `slot`, or in it.
  int visit_at(int task, int slot) const {
    const std::vector<int>& route = routes_[task];
    auto later = [&](int offset, int start) { return offset < usage_.distance(route[0], start); };
    auto next = std::upper_bound(route.begin(), route.end(), usage_.distance(route[0], slot), later);
    return int(next - route.begin()) - 1;
  }

  // The shared slots that the task holds, found from the list of those or from its route if that is shorter.
  std::vector<int> conflicts(int task) {
    std::vector<int> found;
    int duration = tasks_.duration[task];
    bool listed = int64_t(usage_.shared().size()) * 8 < int64_t(count(task)) * duration;
    for (size_t k = 0; listed && k < usage_.shared().size(); ++k) {
      int slot = usage_.shared()[k];
      if (usage_.holders(slot) > 1 && usage_.distance(routes_[task][visit_at(task, slot)], slot) < duration)
        found.push_back(slot);
    }
    for (int visit = 0; !listed && visit < count(task); ++visit)
      for (int slot = routes_[task][visit]; slot < routes_[task][visit] + duration; ++slot)
        if (usage_.holders(slot) > 1)
          found.push_back(usage_.wrapped(slot));
    work_ -= 50 + (listed ? 80 * int64_t(usage_.shared().size()) : int64_t(count(task)) * (8 + 2 * duration));
    return found;
  }

  // Raise the penalty and queue the tasks that share a slot, if any do.
  bool begin_round() {
    work_ -= 500 + 50 * int64_t(usage_.shared().size());
    if (!usage_.end_round())
      return false;
    ++rounds_;
    options_.penalty = std::min(options_.penalty * options_.growth, kMaxPenalty);
    for (int task : order_)
      if (!conflicts(task).empty())
        queue_.push_back(task);
    random_.shuffle(queue_);
    return true;
  }

  // Repair the route where it shares slots, or replace it. More conflicts make that likelier.
  void resolve_conflicts(int task) {
    std::vector<int> slots = conflicts(task);
    if (slots.empty())
      return;
    int reach = options_.reach << (random_.below(4) == 0 ? 2 : 0);
    int radius = 2 + random_.below(8);
    double replace_weight =
        3.0 * double(slots.size()) / tasks_.duration[task] + 0.05 * std::min(count(task), kLongRoute);
    if (tasks_.finite() || count(task) <= 2 * radius || random_.unit() * count(task) < replace_weight) {
      reroute(task, reach);
      return;
    }
    int repaired = -1;
    int64_t stop = step_end();  // the other slots then wait for the next round
    for (size_t k = 0; k < slots.size() && work_ > stop; ++k) {
      int visit = visit_at(task, slots[k]);
      work_ -= 20;
      if (visit == repaired || usage_.holders(slots[k]) < 2 || count(task) <= 2 * radius)
        continue;
      repair(task, (visit - radius + count(task)) % count(task), 2 * radius, bounded(reach, 2 * radius));
      repaired = visit_at(task, slots[k]);
    }
  }

  // Move the visits between visit `first` and the one so many gaps later.
  void repair(int task, int first, int gaps, int reach) {
    std::vector<int>& route = routes_[task];
    if (first + gaps >= count(task)) {
      std::rotate(route.begin(), route.begin() + first, route.end());
      first = 0;
    }
    auto inner = route.begin() + first + 1;
    Stretch stretch{route[first], usage_.distance(route[first], route[first + gaps]), gaps};
    bool fixed_count = fixed_count_[task] || count(task) <= kLongRoute;
    std::for_each(inner, inner + gaps, [&](int start) { hold_visit(task, start, -1); });
    finder_.begin(stretch.anchor, window(task));
    finder_.add_bands(stretch, reach,
                      [&](int64_t visit) { return usage_.distance(stretch.anchor, route[first + visit]); });
    if (!fixed_count)
      finder_.add_even_bands({stretch.anchor, stretch.span, gaps + 1}, reach);
    finder_.add_band(stretch.anchor + stretch.span, stretch.anchor + stretch.span);
    cheapest(task, fixed_count, options_.penalty);
    std::vector<int> starts = finder_.route(length_);
    for (int start : starts)
      hold_visit(task, start, 1);
    route.insert(route.erase(inner, inner + gaps), starts.begin(), starts.end());
    work_ -= 200 + count(task) / 4;
  }

  // Try routes near the present one, then near evenly spaced ones at random phases, and keep the cheapest.
  void reroute(int task, int reach) {
    hold(task, -1);
    bool near = count(task) > 0;
    int visits = std::max(count(task), wanted_[task]);
    int64_t effort = route_through_free_slots(task) ? 0 : int64_t(4) * reach * visits;
    int64_t stop = step_end();
    if (fixed_count_[task] || length_ > most_starts_)
      reach = bounded(reach, visits);  // else no slot is tried twice
    double best = std::numeric_limits<double>::infinity();
    while (effort > 0 && work_ > stop) {
      if (tasks_.finite())
        add_finite_bands(task, near, reach);
      else
        add_cyclic_bands(task, near, reach);
      near = false;
      double cost = cheapest(task, fixed_count_[task], options_.penalty);
      effort -= finder_.starts_tried();
      if (cost >= best)
        continue;
      best = cost;
      routes_[task] = finder_.route(length_);
      auto free = [&](int start) { return is_free(task, start); };
      if (count(task) <= wanted_[task] && std::all_of(routes_[task].begin(), routes_[task].end(), free))
        break;
    }
    hold(task, 1);
  }

  double cheapest(int task, bool fixed_count, double penalty) {
    auto slot_weight = [&](int slot) { return usage_.weight(slot); };
    auto visit_cost = [&] {
      return visit_costs_[task] + (rounds_ ? kNoise * double(random_.next() >> 32) : 0);
    };
    return finder_.cheapest(tasks_.duration[task], fixed_count, penalty, slot_weight, visit_cost, work_);
  }

  // A cycle's route runs from an anchor to the same slot one cycle later.
  void add_cyclic_bands(int task, bool near, int reach) {
    const std::vector<int>& route = routes_[task];
    int visits = route.empty() ? wanted_[task] : count(task);
    int first = random_.below(visits);
    int anchor = near ? route[first] : phase(task);
    finder_.begin(anchor, window(task));
    if (near)
      finder_.add_bands({anchor, length_, visits}, reach, [&](int64_t visit) {
        return usage_.distance(anchor, route[(first + visit) % visits]);
      });
    else
      finder_.add_even_bands({anchor, length_, visits}, reach);
    if (!fixed_count_[task] && (!route.empty() || tasks_.deadline[task] <= 2 * reach)) {
      int step = 1 + random_.below(1 + visits / 64);
      if (visits > wanted_[task])
        finder_.add_even_bands({anchor, length_, std::max(visits - step, wanted_[task])}, reach);
      finder_.add_even_bands({anchor, length_, visits + step}, reach);
    }
    finder_.add_band(anchor + length_, anchor + length_);
  }

  // The first guide is the earliest route, so that the schedule is short if that works.
  void add_finite_bands(int task, bool near, int reach) {
    Window gaps = window(task);
    int visits = wanted_[task];
    int64_t room = length_ - tasks_.duration[task] - int64_t(visits - 1) * gaps.min_gap;
    int64_t phase = count(task) ? random_.below(int(std::min<int64_t>(gaps.max_gap, room + 1))) : 0;
    double slope = std::min(double(gaps.max_gap - gaps.min_gap), double(room - phase) / visits);
    slope *= count(task) ? std::min(1.0, 2 * random_.unit()) : 0;
    finder_.begin(-1, gaps);
    for (int64_t visit = 0; visit < visits; ++visit) {
      int64_t earliest = visit * gaps.min_gap;
      int64_t latest = std::min((visit + 1) * gaps.max_gap - 1, earliest + room);
      int64_t guide = near ? routes_[task][visit] : earliest + phase + int64_t(slope * double(visit));
      finder_.add_band(std::max(guide - reach, earliest), std::min(guide + reach, latest));
    }
  }

  // A slow task need not negotiate: each visit can step aside to the nearest free slots at next to no cost.
  // This aims at even gaps over what is left of the cycle, and succeeds if it adds next to no visits.
  bool route_through_free_slots(int task) {
    Window gaps = window(task);
    if (tasks_.finite() || gaps.max_gap < options_.slow_deadline)
      return false;
    int start = nearest_free(task, phase(task), 0, length_ - 1);
    std::vector<int> route{start};
    for (int left = length_; start >= 0 && (left > gaps.max_gap || int(route.size()) < wanted_[task]);) {
      int64_t later =
          std::max((left - 1) / gaps.max_gap, wanted_[task] - int(route.size()));  // gaps after this one
      int aim = start + int(left / (later + 1));
      int64_t earliest = start + std::max<int64_t>(gaps.min_gap, left - later * gaps.max_gap);
      int next = nearest_free(task, aim, earliest,
                              start + std::min<int64_t>(gaps.max_gap, left - later * gaps.min_gap));
      if (next < 0 && !fixed_count_[task])  // one more visit gives room
        next = nearest_free(task, aim, start + gaps.min_gap,
                            std::min(start + left - (later + 1) * gaps.min_gap, earliest - 1));
      left -= next - start;
      start = next;
      route.push_back(usage_.wrapped(start));
    }
    if (start < 0 || int(route.size()) > wanted_[task] + wanted_[task] / 32)
      return false;
    routes_[task] = route;
    return true;
  }

  // The start from `low` to `high` at which all slots are free that is nearest to `aim`, if one is near; or
  // -1.
  int nearest_free(int task, int aim, int64_t low, int64_t high) {
    work_ -= 150;
    int duration = tasks_.duration[task];
    low = std::max<int64_t>(low, aim - tasks_.deadline[task] / 8);
    high = std::min<int64_t>(high, aim + tasks_.deadline[task] / 8);
    // A held slot rules out every start whose visit would cover it, so each side jumps past those.
    int64_t up = std::max<int64_t>(aim, low);
    int64_t down = std::min<int64_t>(aim - 1, high);
    while (up <= high || down >= low) {
      bool upward = down < low || (up <= high && up - aim <= aim - down);
      int start = int(upward ? up : down);
      int free = free_run(task, start);
      if (free == duration)
        return start;
      if (upward)
        up += free + 1;
      else
        down += free - duration;
    }
    return -1;
  }

  void even_out_task(int task) {
    const std::vector<int>& route = routes_[task];
    int visits = count(task);
    int shortest_gap = length_;
    int longest_gap = 0;
    for (int visit = 0; visit < visits; ++visit) {
      int gap = usage_.distance(route[visit] + 1, route[(visit + 1) % visits]) + 1;
      shortest_gap = std::min(shortest_gap, gap);
      longest_gap = std::max(longest_gap, gap);
    }
    hold(task, -1);
    work_ -= 20 + 5 * int64_t(visits);
    int64_t stop = step_end();
    for (int margin = length_ / visits / 64; work_ > stop; margin += 1 + margin) {
      Window narrow{std::max(length_ / visits - margin, shortest_gap),
                    std::min((length_ - 1) / visits + 1 + margin, longest_gap)};
      if (narrow.min_gap == shortest_gap && narrow.max_gap == longest_gap)
        break;
      int anchor = route[random_.below(visits)];
      finder_.begin(anchor, narrow);
      finder_.add_even_bands({anchor, length_, visits},
                             bounded(std::min(margin + 2, 4 * options_.reach), visits));
      finder_.add_band(anchor + length_, anchor + length_);
      if (cheapest(task, true, kForbidden) >= kForbidden)
        continue;
      routes_[task] = finder_.route(length_);
      break;
    }
    hold(task, 1);
  }

  SortedTasks tasks_;
  int length_;
  int64_t most_starts_;
  std::vector<int> wanted_, fixed_count_, order_, queue_;
  Ints phases_;
  std::vector<double> visit_costs_;
  RoutingOptions options_{};
  std::vector<std::vector<int>> routes_;  // each in cyclic order
  SlotUsage usage_;
  RouteFinder finder_;
  Random random_;
  int64_t work_;
  int64_t granted_ = 0;
  int rounds_ = 0;
  int evened_ = 0;
};

}  // namespace kvisits
