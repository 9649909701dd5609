// A bound on each frame's response on CAN, for every phase between the clocks. Frames are in order of
// priority.
//
// A frame waits in a stretch in which the bus serves one blocking frame and then only frames of its priority
// or higher. Each other clock adds at most the work of its busiest window of that length. The frame's own
// clock adds its real releases, and is at its worst if one of them opens the stretch, so each is tried.
#pragma once

#include <unordered_map>

#include "queues/releases.hpp"

namespace kvisits {

class Responses {
 public:
  // A frame whose stretch may last more than `longest` gets no bound, which is -1.
  Responses(const QueuedTasks& tasks, Ints clocks, Ints blocking, int64_t longest)
      : clocks_(std::move(clocks)),
        blocking_(std::move(blocking)),
        longest_(longest),
        members_(*std::max_element(clocks_.begin(), clocks_.end()) + 1),
        levels_(tasks.size()),
        order_(all_of(tasks)),
        responses_(tasks.size()),
        terms_(tasks.size()) {
    for (int task = 0; task < tasks.size(); ++task) {
      Indices& own = members_[clocks_[task]];
      levels_[task].cycle = std::lcm(own.empty() ? 1 : levels_[own.back()].cycle, tasks.periods[task]);
      own.push_back(task);
    }
    for (const Indices& own : members_)
      releases_.emplace_back(starts_of(tasks, own));
  }

  void sharpen(int squarings, double scale) {
    squarings_ = squarings;
    scale_ = std::min(scale, 1.0);
  }

  // The moved frames have one clock. Without any, every response is found anew.
  void begin(const QueuedTasks& tasks, const Indices& moved, int64_t& work) {
    whole_ = moved.empty();
    highest_ = whole_ ? 0 : *std::min_element(moved.begin(), moved.end());
    tried_ = responses_;
    next_ = 0;
    affected_ = false;
    change_ = 0;
    unread_ = cost_;
    work -= 100 + 4 * tasks.size();
    if (whole_)
      return;
    old_releases_.assign(1, releases_[clocks_[highest_]]);
    releases_[clocks_[highest_]].move(starts_of(tasks, moved), work);
    old_levels_.clear();
    for (int task : members_[clocks_[highest_]])
      if (task >= highest_)
        old_levels_.emplace_back(task, std::exchange(levels_[task], {levels_[task].cycle, 0, 0, {}}));
  }

  // One frame, the worst first. Those that hardly count keep their old responses until the next whole pass,
  // and a move that affects only them is rejected.
  Decision step(const QueuedTasks& tasks, double limit, int64_t& work) {
    const int task = order_[next_++];
    if (whole_ || (task >= highest_ && terms_[task] > kNegligible * cost_)) {
      affected_ = true;
      tried_[task] = response(tasks, task, work);
      change_ += term(ratio(tasks, task, tried_[task])) - terms_[task];
    }
    unread_ -= terms_[task];
    const bool last = next_ == tasks.size();
    if (!whole_ && (cost_ + change_ - (last ? 0 : kUnreadGain * unread_) > limit || (last && !affected_))) {
      std::swap(releases_[clocks_[highest_]], old_releases_[0]);
      for (auto& [own, level] : old_levels_)
        levels_[own] = std::move(level);
      return Decision::Rejected;
    }
    if (!last)
      return Decision::Open;
    responses_.swap(tried_);
    for (int own : order_)
      terms_[own] = term(ratio(tasks, own, responses_[own]));
    std::stable_sort(order_.begin(), order_.end(), [&](int a, int b) { return terms_[a] > terms_[b]; });
    cost_ = std::accumulate(terms_.begin(), terms_.end(), 0.0);
    worst_ = ratio(tasks, order_[0], responses_[order_[0]]);
    late_ = 0;
    while (late_ < tasks.size() && ratio(tasks, order_[late_], responses_[order_[late_]]) > 1)
      ++late_;
    work -= 40 * tasks.size();
    return Decision::Accepted;
  }

  double cost() const { return cost_; }
  // The greatest response over period or, while frames may be late, first their number.
  double worst() const { return late_ ? late_ + 1 - 1 / worst_ : worst_; }
  const Ints& figures() const { return responses_; }
  int critical_task(Random& random) const {
    return random.below(order_[random.below(std::max(late_, 1))] + 1);
  }
  int group(int task) const { return int(clocks_[task]); }

 private:
  static constexpr double kNegligible = 1e-5;  // a share of the cost
  static constexpr double kUnreadGain = 0.25;  // the share of its cost that a frame not yet read may lose

  // The most work of any releases that span no more than `span`. Both rise from step to step.
  struct Step {
    int64_t span, work;
  };
  // A frame and those before it on its clock. The steps are known for spans below `reach`.
  struct Level {
    int64_t cycle = 1, total = 0, reach = 0;
    std::vector<Step> steps;
  };

  double ratio(const QueuedTasks& tasks, int task, int64_t response) const {
    return double(response < 0 ? longest_ : response) / double(tasks.periods[task]);
  }

  // Past its period a frame's cost jumps, and then grows slowly: one that is lost must not hide the others.
  double term(double ratio) const {
    return sharpened(std::min(ratio, 1.0) / scale_, squarings_) * (ratio > 1 ? 2 + 4 * std::log(ratio) : 1);
  }

  void list(int level, std::vector<Release>& found, int64_t& work) const {
    found.clear();
    for (const Release& release : releases_[clocks_[level]].sorted()) {
      if (release.time >= levels_[level].cycle)
        break;
      if (release.series <= level)
        found.push_back(release);
      work -= 2;
    }
  }

  void measure(const QueuedTasks& tasks, int index, int64_t& work) {
    Level& level = levels_[index];
    list(index, listed_, work);
    std::vector<Step>& steps = level.steps;
    steps.assign(1, {0, 0});
    level.total = 0;
    for (size_t first = 0, size = listed_.size(); first < size; ++first) {
      level.total += tasks.durations[listed_[first].series];
      int64_t sum = 0, start = listed_[first].time;
      for (size_t at = first, step = 0; at < first + size; ++at) {
        const Release& release = listed_[at < size ? at : at - size];
        const int64_t span = release.time - start + (at < size ? 0 : level.cycle);
        if (span >= level.reach)
          break;
        work -= 3;
        sum += tasks.durations[release.series];
        while (step + 1 < steps.size() && steps[step + 1].span <= span)
          ++step;
        if (sum <= steps[step].work)
          continue;
        step += steps[step].span < span;
        auto beaten =
            std::find_if(steps.begin() + step, steps.end(), [&](Step own) { return own.work > sum; });
        steps.insert(steps.erase(steps.begin() + step, beaten), {span, sum});
        work -= 20 + steps.size() / 2;
      }
    }
  }

  // The most work that a level releases in a window of this length, which is open at its end.
  int64_t busiest(const QueuedTasks& tasks, int index, int64_t length, int64_t& work) {
    Level& level = levels_[index];
    const int64_t cycles = (length - 1) / level.cycle, rest = length - cycles * level.cycle;
    if (rest > level.reach) {
      level.reach = std::min(rest + rest / 2 + 8 * tasks.slot, level.cycle);
      measure(tasks, index, work);
    }
    auto after = std::partition_point(level.steps.begin(), level.steps.end(),
                                      [&](Step own) { return own.span < rest; });
    work -= 25;
    return cycles * level.total + after[-1].work;
  }

  int64_t response(const QueuedTasks& tasks, int task, int64_t& work) {
    interferers_.clear();
    for (const Indices& own : members_)
      if (own[0] < task && clocks_[own[0]] != clocks_[task])
        interferers_.push_back(std::lower_bound(own.begin(), own.end(), task)[-1]);
    work -= 100 + 10 * members_.size();
    done_.clear();
    // When so much own work is done, with the interference. With `tie`, a release then counts.
    auto done = [&](int64_t own, bool tie) {
      auto [found, fresh] = done_.try_emplace(2 * own + tie, blocking_[task] + own);
      work -= 8 + 50 * fresh;
      for (int64_t before = -1, &time = found->second; fresh && time > before && time <= longest_;) {
        before = std::exchange(time, blocking_[task] + own);
        for (int interferer : interferers_)
          time += busiest(tasks, interferer, before + tie, work);
      }
      return found->second;
    };
    list(task, own_, work);
    const int64_t period = tasks.periods[task], duration = tasks.durations[task];
    int64_t worst = 0;
    for (size_t first = 0; first < own_.size(); ++first) {
      int64_t start = own_[first].time, shift = -start, sum = 0, waiting = 0, oldest = 0, time = 0, end = 1;
      if (first && own_[first - 1].time == start)
        continue;
      for (size_t at = first;;) {
        const bool settled = own_[at].time + shift >= end;
        for (; own_[at].time + shift < end; work -= 3) {
          if (own_[at].series != task)
            sum += tasks.durations[own_[at].series];
          else if (!waiting++)
            oldest = own_[at].time + shift;
          if (++at == own_.size())
            std::tie(at, shift) = std::pair(0, shift + levels_[task].cycle);
        }
        if (settled && !waiting)
          break;
        if (settled) {
          worst = std::max(worst, time + duration - std::exchange(oldest, oldest + period));
          sum += duration;
          --waiting;
        }
        // A blocking frame began just before the stretch, so all ends just before a release that would tie.
        const bool tie = waiting && !blocking_[task];
        if ((time = done(sum, tie)) > longest_)
          return -1;
        end = time + tie;
      }
    }
    return worst;
  }

  Ints clocks_, blocking_;
  int64_t longest_;
  std::vector<Indices> members_;
  std::vector<Level> levels_;
  std::vector<Releases> releases_, old_releases_;
  std::vector<std::pair<int, Level>> old_levels_;
  Indices order_, interferers_;
  Ints responses_, tried_;
  std::vector<double> terms_;
  std::vector<Release> own_, listed_;
  std::unordered_map<int64_t, int64_t> done_;
  double cost_ = 0, worst_ = 0, scale_ = 1, change_ = 0, unread_ = 0;
  int squarings_ = 0, late_ = 0, highest_ = 0, next_ = 0;
  bool whole_ = true, affected_ = false;
};

}  // namespace kvisits
