// First fit with ejection, for exact periods on several resources, with ranges and links.
//
// A link bounds the difference of two offsets from below, which is all that a chain asks. To a task, another
// that it would meet and another whose link it would break are alike: both are in its way. It takes a
// place where none is, or else the one where they weigh least, and they queue again. A task gains weight each
// time it finds no room, so those that are hard to place end up staying.
#pragma once

#include <map>

#include "engine/random.hpp"
#include "periodic/edges.hpp"

namespace kvisits {

// Periods, offsets and gaps must be below 2^58.
class Placer {
 public:
  struct Task {
    int64_t period, duration, low, high;
    int choice;      // its list of allowed resources
    int64_t weight;  // at first; it gains as much each time
    int64_t failures = 0;
    int resource = kNone;
    int64_t offset = 0;
  };
  struct Link {  // the offset of `head` exceeds that of `tail` by at least `gap`
    int tail, head;
    int64_t gap;
  };

  Placer(std::vector<Task> tasks, std::vector<std::vector<int>> allowed, std::vector<Link> links,
         const Ints& order, uint64_t seed)
      : tasks_(std::move(tasks)),
        allowed_(std::move(allowed)),
        links_(std::move(links)),
        linked_(tasks_.size()),
        waiting_(order.rbegin(), order.rend()),
        random_(seed) {
    for (int link = 0; link < int(links_.size()); ++link)
      for (int task : {links_[link].tail, links_[link].head})
        linked_[task].push_back(link);
    for (const auto& resources : allowed_)
      for (int resource : resources)
        members_.resize(std::max(members_.size(), size_t(resource) + 1));
    alone_ = int(allowed_.size());
    for (int resource = 0; resource < int(members_.size()); ++resource)
      allowed_.push_back({resource});
    work_ = -30 * int64_t(tasks_.size() + links_.size());
  }

  // Before the first run: put a task at this offset if nothing is in its way. A resource of -1 is any.
  void offer(int task, int resource, int64_t offset) {
    const Task free = std::exchange(tasks_[task], with_fixed_offset(task, resource, offset));
    const Place place = best_place(task);
    tasks_[task] = free;
    if (place.weight == 0)
      move(task, place.resource, offset);
  }

  // Exhausted means that some task has no resource that it can use even alone.
  Outcome run(int64_t work) {
    for (work_ += work; !waiting_.empty(); journal_.clear()) {
      if (work_ <= 0)
        return Outcome::Running;
      if (!step())
        return Outcome::Exhausted;
      least_waiting_ = std::min(least_waiting_, waiting_.size());
    }
    return Outcome::Found;
  }

  // After a solution: demand more of it. If so many steps do not repair it, all stays as it was.
  bool fix_offset(int task, int resource, int64_t offset, int steps) {
    const Task narrow = with_fixed_offset(task, resource, offset);
    const Task free = std::exchange(tasks_[task], narrow);
    if (free.offset == offset && (resource == kNone || resource == free.resource))
      return true;
    eject(task);
    if (repaired(steps))
      return true;
    tasks_[task] = free;
    return false;
  }
  bool tighten(const Ints& links, Ints gaps, int steps) {
    for (size_t i = 0; i < links.size(); ++i) {
      std::swap(links_[links[i]].gap, gaps[i]);
      if (broken(links_[links[i]]))
        eject(links_[links[i]].tail);
    }
    if (repaired(steps))
      return true;
    for (size_t i = 0; i < links.size(); ++i)
      links_[links[i]].gap = gaps[i];
    return false;
  }

  // The fewest tasks that have been waiting at once.
  size_t least_waiting() const { return least_waiting_; }

  // The work that has been done and not paid for.
  int64_t debt() { return std::max<int64_t>(-std::exchange(work_, 0), 0); }

  // Each task's resource and offset.
  Ints solution() const {
    Ints found;
    for (const Task& task : tasks_)
      found.insert(found.end(), {task.resource, task.offset});
    return found;
  }

  // How often each task has found no room.
  Ints failures() const {
    Ints found;
    for (const Task& task : tasks_)
      found.push_back(task.failures);
    return found;
  }

 private:
  static constexpr int kNone = -1;
  static constexpr int kFixedWeight = 100;  // the factor on the weight of a task with a fixed offset
  static constexpr size_t kCompared = 8;    // resources, if one of them has room
  static constexpr int kStretches = 64;     // of a long range, that one placement looks at
  static constexpr int64_t kEdges = 1000;   // about how many edges a stretch has, beyond two a task

  struct Place {
    int64_t weight = INT64_MAX;
    int resource = kNone;
    int64_t offset = 0;
    int64_t room = INT64_MAX;  // by which a free place is wider than the task needs
    int ties = 0;
  };
  struct Neighbour {
    int64_t divisor, end, blocked, weight;
  };
  struct Move {
    int task, resource;
    int64_t offset;
  };

  Task with_fixed_offset(int task, int resource, int64_t offset) const {
    Task narrow = tasks_[task];
    narrow.low = std::max(narrow.low, offset);
    narrow.high = std::min(narrow.high, offset);
    narrow.choice = resource == kNone ? narrow.choice : alone_ + resource;
    narrow.weight *= kFixedWeight;
    return narrow;
  }

  bool repaired(int steps) {
    bool stuck = false;
    while (!waiting_.empty() && !stuck)
      stuck = steps-- == 0 || !step();
    waiting_.clear();
    const std::vector<Move> moves = std::move(journal_);
    for (auto undone = moves.rbegin(); stuck && undone != moves.rend(); ++undone)
      move(undone->task, undone->resource, undone->offset);
    journal_.clear();
    return !stuck;
  }

  bool step() {
    const int index = waiting_.back();
    const Task& task = tasks_[index];
    waiting_.pop_back();
    if (task.resource != kNone)
      return true;
    const Place place = best_place(index);
    if (place.resource == kNone)
      return false;
    move(index, place.resource, place.offset);
    if (place.weight == 0)
      return true;
    tasks_[index].weight += task.weight / (task.failures + 1);
    ++tasks_[index].failures;
    for (int other : std::vector<int>(members_[place.resource])) {
      const int64_t divisor = std::gcd(task.period, tasks_[other].period);
      const int64_t apart = modulo(tasks_[other].offset - task.offset, divisor);
      if (other != index && (apart < task.duration || apart > divisor - tasks_[other].duration))
        eject(other);
      work_ -= 25;
    }
    for (int link : linked_[index])
      if (broken(links_[link]))
        eject(links_[link].tail + links_[link].head - index);
    return true;
  }

  bool broken(const Link& link) const {
    const Task &tail = tasks_[link.tail], &head = tasks_[link.head];
    return tail.resource != kNone && head.resource != kNone && head.offset - tail.offset < link.gap;
  }

  void eject(int task) {
    move(task, kNone, tasks_[task].offset);
    waiting_.push_back(task);
  }

  // A resource lists its tasks by period, so that a run of them shares one divisor.
  void move(int index, int resource, int64_t offset) {
    Task& task = tasks_[index];
    const auto earlier = [&](int a, int b) {
      return std::pair(tasks_[a].period, a) < std::pair(tasks_[b].period, b);
    };
    journal_.push_back({index, task.resource, task.offset});
    if (task.resource != kNone) {
      std::vector<int>& old = members_[task.resource];
      old.erase(std::lower_bound(old.begin(), old.end(), index, earlier));
    }
    if (resource != kNone) {
      std::vector<int>& now = members_[resource];
      now.insert(std::lower_bound(now.begin(), now.end(), index, earlier), index);
    }
    task.resource = resource;
    task.offset = offset;
    work_ -= 100;
  }

  // The offsets that keep the links come first, and one period of them has all that there is to find.
  Place best_place(int index) {
    const Task& task = tasks_[index];
    int64_t low = task.low, high = task.high;
    for (int link : linked_[index]) {
      const auto [tail, head, gap] = links_[link];
      if (head == index && tasks_[tail].resource != kNone)
        low = std::max(low, tasks_[tail].offset + gap);
      if (tail == index && tasks_[head].resource != kNone)
        high = std::min(high, tasks_[head].offset - gap);
    }
    Place best;
    search(index, low, std::min(high, low + task.period - 1), best);
    if (best.weight > 0)
      search(index, std::max(task.low, low - task.period), std::min(task.high, low - 1), best);
    if (best.weight > 0)
      search(index, std::max(task.low, high + 1), std::min(task.high, high + task.period), best);
    if (best.resource == kNone)  // its range lies far from where the links want it
      search(index, task.low, std::min(task.high, task.low + task.period - 1), best);
    return best;
  }

  // A long range is scanned in stretches, from where the last task of this period found room.
  void search(int index, int64_t low, int64_t high, Place& best) {
    const Task& task = tasks_[index];
    if (low > high || task.duration > task.period)
      return;
    const std::vector<int>& allowed = allowed_[task.choice];
    const size_t start = allowed.size() > kCompared ? random_.below(int(allowed.size())) : 0;
    for (size_t turn = 0; turn < allowed.size() && (turn < kCompared || best.weight > 0); ++turn) {
      const int resource = allowed[(start + turn) % allowed.size()];
      const int64_t width = int64_t(std::min(double(high - low + 1), 1 + kEdges / gather(task, resource)));
      const int64_t stretches = (high - low) / width + 1;
      int64_t& cursor = cursors_[{resource, task.period}];
      const bool anywhere = stretches > 1 && linked_[index].empty();
      const int64_t next =
          task.failures ? int64_t(random_.next() >> 1) : modulo(cursor - low, task.period) / width;
      const int64_t first = anywhere ? next % stretches : 0;
      Place own = best.weight == 0 ? Place() : best;
      for (int64_t seen = 0; seen < std::min<int64_t>(stretches, kStretches) && own.weight > 0; ++seen) {
        const int64_t from = low + (first + seen) % stretches * width;
        scan(index, resource, from, std::min(width, high + 1 - from), own);
      }
      if (anywhere && own.weight == 0)
        cursor = own.offset;
      if (best.weight > 0 || (own.weight == 0 && better(index, own, best)))
        best = own;
    }
  }

  // Of two free places, a chain takes the earlier, and any other task the tighter.
  bool better(int index, const Place& one, const Place& other) const {
    return linked_[index].empty() ? one.room < other.room : one.offset < other.offset;
  }

  // List the tasks of a resource as they look to this one. Returns their edges for each slot.
  double gather(const Task& task, int resource) {
    double edges = 1e-18;
    int64_t period = 0, divisor = 0;
    neighbours_.clear();
    for (int index : members_[resource]) {
      const Task& other = tasks_[index];
      if (std::exchange(period, other.period) != other.period) {
        divisor = std::gcd(task.period, period);
        work_ -= 40;
      }
      const int64_t blocked = std::min(task.duration + other.duration - 1, divisor);
      neighbours_.push_back({divisor, other.offset + other.duration, blocked, other.weight});
      edges += blocked < divisor ? 2 / double(divisor) : 0;
    }
    work_ -= 50 + 5 * int64_t(neighbours_.size());
    return edges;
  }

  // Weigh the offsets in [from, from + width). Only those at an edge are tried, which packs visits tightly.
  void scan(int index, int resource, int64_t from, int64_t width, Place& best) {
    int64_t weight = 0;
    edges_.clear();
    const auto block = [&](int64_t begin, int64_t end, int64_t change) {
      if (begin >= width || end <= 0)
        return;
      if (begin > 0)
        edges_.push_back({begin, change});
      else
        weight += change;
      if (end < width)
        edges_.push_back({end, -change});
    };
    for (auto [divisor, end, blocked, change] : neighbours_) {
      if (blocked == divisor)
        weight += change;
      for (end = modulo(end - from - 1, divisor) + 1; blocked < divisor && end - blocked < width;
           end += divisor)
        block(end - blocked, end, change);
    }
    for (int link : linked_[index]) {
      const auto [tail, head, gap] = links_[link];
      if (head == index && tasks_[tail].resource != kNone)
        block(0, tasks_[tail].offset + gap - from, tasks_[tail].weight);
      if (tail == index && tasks_[head].resource != kNone)
        block(tasks_[head].offset - gap + 1 - from, width, tasks_[head].weight);
    }
    work_ -= 100 + 8 * int64_t(neighbours_.size() + linked_[index].size()) + 6 * int64_t(edges_.size());
    work_ -= sort_edges(edges_, width, changes_);
    edges_.push_back({width, 0});
    int64_t offset = 0;
    for (Edge edge : edges_) {
      if (edge.offset > offset && weight <= best.weight) {
        const Place place{weight, resource, from + offset, edge.offset - offset, 1};
        if (weight < best.weight || (weight == 0 && better(index, place, best)))
          best = place;
        else if (weight > 0 && random_.below(++best.ties) == 0)
          best = {weight, resource, place.offset, place.room, best.ties};
      }
      offset = edge.offset;
      weight += edge.change;
    }
  }

  std::vector<Task> tasks_;
  std::vector<std::vector<int>> allowed_;  // from `alone_` on, each resource by itself
  std::vector<Link> links_;
  std::vector<std::vector<int>> linked_, members_;  // the links of each task; the tasks of each resource
  std::vector<int> waiting_;
  std::vector<Move> journal_;
  std::vector<Neighbour> neighbours_;
  std::vector<Edge> edges_;
  Ints changes_;
  std::map<std::pair<int, int64_t>, int64_t> cursors_;  // the last free place, by resource and period

  Random random_;
  size_t least_waiting_ = SIZE_MAX;
  int alone_ = 0;
  int64_t work_ = 0;
};

}  // namespace kvisits
