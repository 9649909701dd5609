// Offsets that make the busiest tick light: a greedy start, and annealing on a soft maximum.
#pragma once

#include <iterator>
#include <queue>

#include "engine/random.hpp"
#include "periodic/ticks.hpp"

namespace kvisits {

// The tasks come sorted by period, and within one the heaviest first.
class Spreader {
 public:
  Spreader(const Digits& digits, const Ints& periods, const Ints& loads, uint64_t seed)
      : digits_(digits),
        period_(periods.begin(), periods.end()),
        load_(loads),
        cell_(loads.size()),
        choice_(loads.size(), kAny),
        first_(digits.periods.size() + 1),
        hard_(digits_),
        soft_(digits_),
        random_(seed) {
    for (int period : period_)
      ++first_[period + 1];
    std::partial_sum(first_.begin(), first_.end(), first_.begin());
    for (const auto& period : digits.periods)
      cells_.push_back(digits.cells(period));
    for (int task = 0; task < int(loads.size()); ++task)
      if (cells_[period_[task]] > 1 && load_[task] > 0)
        movable_.push_back(task);
    total_ = std::accumulate(loads.begin(), loads.end(), int64_t(0));
    work_ = -10 * int64_t(loads.size());
  }

  // Allow some tasks only these cells, which ascend. `fill` places them first, in the order of these calls.
  void restrict(const Ints& tasks, Ints cells) {
    for (int64_t task : tasks) {
      choice_[task] = int(choices_.size());
      restricted_.push_back(int(task));
    }
    choices_.push_back(std::move(cells));
  }

  // Give each task in turn the cell whose busiest tick is lightest, among at most `probes` for its period.
  Outcome fill(int64_t work, int probes) {
    grant(work);
    for (; early_ < restricted_.size(); ++early_) {
      if (!afford(20))
        return Outcome::Running;
      fill_restricted(restricted_[early_]);
    }
    while (placed_ < int(load_.size())) {
      if (!afford(20))
        return Outcome::Running;
      const int period = period_[placed_];
      const int tasks = first_[period + 1] - first_[period];
      const int wanted = std::min(cells_[period], std::max(probes, tasks));
      if (int(lightest_.size()) < wanted) {
        const int cell = int((int64_t(lightest_.size()) * cells_[period] + shift_ % cells_[period]) / wanted);
        lightest_.emplace(height(period, cell), cell);
        continue;
      }
      if (choice_[placed_] == kAny) {
        const auto [least, cell] = lightest_.top();
        lightest_.pop();
        lightest_.emplace(least + load_[placed_], cell);
        put(placed_, cell);
      }
      if (++placed_ == first_[period + 1]) {
        hard_.settle(period);
        lightest_ = {};
        shift_ = random_.below(1 << 30);
      }
      hard_.keep();
      soft_.keep();
    }
    const auto has_fixed_offset = [&](int task) {
      return choice_[task] != kAny && choices_[choice_[task]].size() == 1;
    };
    movable_.erase(std::remove_if(movable_.begin(), movable_.end(), has_fixed_offset), movable_.end());
    save_best();
    return Outcome::Found;
  }

  // Name the cells to which `adopt` moves the tasks.
  void aim(Ints cells) { aimed_ = std::move(cells); }

  Outcome adopt(int64_t work) {
    grant(work);
    for (; !aimed_.empty(); aimed_.pop_back()) {
      if (!afford(5))
        return Outcome::Running;
      const int task = int(aimed_.size()) - 1;
      const int to = int(aimed_.back());
      if (to == cell_[task])
        continue;
      shift(hard_, period_[task], cell_[task], to, load_[task]);
      shift(soft_, period_[task], cell_[task], to, load_[task]);
      cell_[task] = to;
      hard_.keep();
      soft_.keep();
    }
    save_best();
    return Outcome::Found;
  }

  // Set the reach of the soft maximum, in one pass over the tables. Returns the work that this took.
  int64_t soften(double reach) {
    work_ -= soft_.take_work();
    soft_.soften(reach);
    return soft_.take_work();
  }

  // Move and exchange tasks until the peak is `goal`. At temperature 0 the peak may not rise, and the other
  // ticks level out.
  Outcome run(int64_t work, double temperature, int64_t goal) {
    grant(work);
    while (best_peak_ > goal && !movable_.empty()) {
      if (!afford(70)) {
        if (temperature == 0)
          save_best();
        return Outcome::Running;
      }
      step(temperature);
    }
    return Outcome::Found;
  }

  int64_t peak() const { return best_peak_; }
  Ints solution() const { return {best_.begin(), best_.end()}; }

 private:
  // A task moves alone, or swaps with one of a like load or with any, or two cells exchange all or some
  // tasks.
  enum Move { kAlone, kSwapAlike, kSwap, kAll, kSome };
  static constexpr Move kMoves[] = {kAlone, kAlone, kSwapAlike, kSwap, kAll,
                                    kSome,  kSome,  kSome,      kSome, kSome};
  static constexpr int kWindow = 32;     // tasks that an exchange looks at
  static constexpr int kMostMoved = 12;  // and that it moves
  static constexpr int kAny = -1;        // as a task's choice of cells
  static constexpr int kProbes = 64;     // cells that a restricted task compares at first

  // The load of a cell's busiest tick.
  int64_t height(int period, int cell) {
    hard_.add(period, cell, total_);  // now that tick is the busiest of all
    hard_.settle(period);
    const int64_t found = hard_.peak() - total_;
    hard_.undo();
    return found;
  }

  void put(int task, int cell) {
    cell_[task] = cell;
    hard_.add(period_[task], cell, load_[task]);
    soft_.add(period_[task], cell, double(load_[task]));
  }

  void fill_restricted(int task) {
    const int count = int(choices_[choice_[task]].size());
    Height best{INT64_MAX, 0};
    for (int probe = 0; probe < std::min(count, kProbes); ++probe) {
      const int cell = count > kProbes ? any_cell(task) : int(choices_[choice_[task]][probe]);
      best = std::min(best, {height(period_[task], cell), cell});
    }
    put(task, best.second);
    hard_.settle(period_[task]);
    hard_.keep();
    soft_.keep();
  }

  int any_cell(int task) {
    if (choice_[task] == kAny)
      return random_.below(cells_[period_[task]]);
    const Ints& cells = choices_[choice_[task]];
    return int(cells[random_.below(int(cells.size()))]);
  }

  bool allowed(int task, int cell) const {
    const int choice = choice_[task];
    return choice == kAny || std::binary_search(choices_[choice].begin(), choices_[choice].end(), cell);
  }

  void grant(int64_t work) { work_ = std::min<int64_t>(work_, 0) + work; }

  // Charge what the tables have done and `work` more, and say whether any is left.
  bool afford(int64_t work) {
    work_ -= work + hard_.take_work() + soft_.take_work();
    return work_ >= 0;
  }

  template <class Value>
  static void shift(Ticks<Value>& ticks, int period, int from, int to, int64_t load) {
    ticks.add(period, from, Value(-load));
    ticks.add(period, to, Value(load));
    ticks.settle(period);
  }

  // Choose a cell, and tasks that change places between it and the task's. Return the load that goes there.
  int64_t choose(int task, int& to) {
    const int period = period_[task];
    const int first = first_[period];
    const int end = first_[period + 1];
    const Move move = kMoves[random_.below(int(std::size(kMoves)))];
    const int other = move == kSwapAlike ? task + 1 + random_.below(4) : first + random_.below(end - first);
    moved_.assign(1, task);
    if (move == kAlone || other >= end || cell_[other] == cell_[task]) {
      to = any_cell(task);
      return load_[task];
    }
    to = cell_[other];
    moved_.push_back(other);
    if (move == kAll || move == kSome) {
      const int seen = std::min(end - first, kWindow);
      const int start = first + random_.below(end - first - seen + 1);
      for (int next = start; next < start + seen && int(moved_.size()) < kMostMoved; ++next)
        if ((cell_[next] == cell_[task] || cell_[next] == to) && next != task && next != other)
          moved_.push_back(next);
      work_ -= 2 * seen;
    }
    if (move == kSome)
      keep_most_even(to);
    int64_t load = 0;
    for (int one : moved_)
      load += towards(one, to);
    return load;
  }

  int64_t towards(int task, int to) const { return cell_[task] == to ? -load_[task] : load_[task]; }

  // Of some random subsets of the tasks to move, keep the one that changes the two cells' loads least.
  void keep_most_even(int to) {
    const int count = int(moved_.size());
    int64_t load = 0;
    int64_t least = INT64_MAX;
    unsigned subset = 0;
    unsigned chosen = 0;
    for (int flip = 0; flip < 3 * count; ++flip) {
      const int index = random_.below(count);
      subset ^= 1u << index;
      load += subset >> index & 1 ? towards(moved_[index], to) : -towards(moved_[index], to);
      if (subset == 0 || std::abs(load) >= least)
        continue;
      least = std::abs(load);
      chosen = subset;
    }
    int kept = 0;
    for (int index = 0; index < count; ++index)
      if (chosen >> index & 1)
        moved_[kept++] = moved_[index];
    moved_.resize(kept);
    work_ -= 16 * count;
  }

  void step(double temperature) {
    const int task = movable_[random_.below(int(movable_.size()))];
    const int period = period_[task];
    const int from = cell_[task];
    int to;
    const int64_t load = choose(task, to);
    const int64_t peak = hard_.peak();
    if (to == from)
      return;
    for (int one : moved_)
      if (!allowed(one, from + to - cell_[one]))
        return;
    const double before = soft_.peak();
    shift(soft_, period, from, to, load);
    const double rise = soft_.peak() - before;
    bool accepted =
        temperature == 0 ? rise < -1e-9 : rise <= 0 || rise < -temperature * std::log(random_.unit());
    if (accepted) {
      shift(hard_, period, from, to, load);
      accepted = temperature > 0 || hard_.peak() <= peak;
    }
    if (!accepted) {
      soft_.undo();
      hard_.undo();
      return;
    }
    soft_.keep();
    hard_.keep();
    for (int one : moved_)
      cell_[one] = from + to - cell_[one];
    if (hard_.peak() < best_peak_)
      save_best();
  }

  void save_best() {
    best_ = cell_;
    work_ -= int64_t(cell_.size()) / 4;
    best_peak_ = hard_.peak();
  }

  const Digits digits_;
  const std::vector<int> period_;
  const Ints load_;
  Ints aimed_;
  std::vector<int> cell_, choice_, restricted_, best_, movable_, moved_;
  std::vector<Ints> choices_;
  std::vector<int> first_, cells_;  // of each period: its first task, and its number of cells
  Ticks<int64_t> hard_;
  Ticks<double> soft_;
  Random random_;
  using Height = std::pair<int64_t, int>;
  std::priority_queue<Height, std::vector<Height>, std::greater<>> lightest_;
  size_t early_ = 0;  // the restricted tasks that have been placed
  int placed_ = 0;
  int shift_ = 0;
  int64_t total_ = 0;
  int64_t best_peak_ = 0;
  int64_t work_ = 0;
};

}  // namespace kvisits
