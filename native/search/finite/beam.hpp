// Beam search for a finite schedule, slot by slot, keeping the states whose tasks have the most ways to
// finish.
//
// The ways are counted for each task alone, so the score is blind to the slots that tasks lose by falling due
// together. Where that loss decides, the beam fills with the many orders of the same wasteful visits. A quota
// on the states that have made the same visits keeps a place for each other choice of visits.
#pragma once

#include <optional>

#include "engine/random.hpp"
#include "search/demand.hpp"
#include "search/finite/completions.hpp"
#include "search/tasks.hpp"

namespace kvisits {

struct BeamOptions {
  int width, horizon;
  float noise;  // the scale of the random term in a state's score
  uint64_t seed;
  int quota;  // the most states with the same visits made; 0 for no limit
};

// How often each key has come, for keys that are already hashed.
class KeyCounts {
 public:
  // Forget all keys, and make room for so many.
  void reset(size_t keys) {
    size_t size = 4;
    while (size <= 2 * keys)
      size *= 2;
    cells_.assign(size, {});
  }
  size_t size() const { return cells_.size(); }

  // A key takes up room once its count is above 0.
  int& operator[](uint64_t key) {
    size_t mask = cells_.size() - 1;
    size_t k = key & mask;
    while (cells_[k].count && cells_[k].key != key)
      k = (k + 1) & mask;
    cells_[k].key = key;
    return cells_[k].count;
  }

 private:
  struct Cell {
    uint64_t key;
    int count;
  };
  std::vector<Cell> cells_;
};

class BeamSearch {
 public:
  BeamSearch(SortedTasks tasks, const std::vector<double>& prices)
      : tasks_(std::move(tasks)),
        size_(tasks_.size),
        length_(tasks_.length),
        sums_(length_ + 1),
        rows_(tasks_),
        completions_(rows_.count(), length_),
        random_(0) {
    std::partial_sum(prices.begin(), prices.end(), sums_.begin() + 1);
    work_ = -30'000 - 3 * int64_t(length_);
  }

  // Start a run, keeping the tables of the one before.
  void restart(BeamOptions options) {
    options_ = options;
    random_ = Random(options.seed);
    demand_.emplace(tasks_, options.horizon);
    states_ = tasks_.deadline;
    states_.insert(states_.end(), tasks_.visits.begin(), tasks_.visits.end());
    heads_ = {Head{0, 0, 0, 0, 0}};
    made_ = {0};
    crowded_ = false;
    trail_.clear();
    candidates_.clear();
    now_ = 0;
    next_ = 0;
    floor_ = Completions::kNone / 2;
    work_ = std::min<int64_t>(work_, 0) - 2 * int64_t(size_);
  }

  // Exhausted means only that this run died out.
  Outcome run(int64_t work) {
    work_ += work;
    while (work_ > 0) {
      if (built_ < size_)
        build();
      else if (heads_.empty())
        return Outcome::Exhausted;
      else if (now_ == length_)
        return Outcome::Found;
      else if (next_ < int(heads_.size()))
        expand(next_++);
      else
        select();
    }
    return Outcome::Running;
  }

  // Whether this run has lost a state for lack of width.
  bool crowded() const { return crowded_; }

  Ints solution() const {
    Ints served;
    int state = 0;
    for (int slot = length_ - 1; slot >= 0; --slot) {
      auto [parent, task] = trail_[slot][state];
      if (task >= 0)
        served.push_back(task);
      state = parent;
    }
    std::reverse(served.begin(), served.end());
    return served;
  }

 private:
  struct Head {  // a state, or a candidate for one
    float score;
    int parent, task;  // task -1: a long visit goes on
    int free_at;
    uint64_t hash;
  };
  struct Link {
    int parent, task;
  };

  float price(int from, int to) const { return float(sums_[to] - sums_[from]); }
  int row(int task, int left) const { return rows_.of(tasks_.kind[task], left); }

  // Fill the next row of the completions. A kind has a row for each visit of its last task.
  void build() {
    while (!tasks_.last_of_kind(built_))
      ++built_;
    int task = built_;
    int left = ++rows_built_;
    int deadline = tasks_.deadline[task];
    int duration = tasks_.duration[task];
    auto add = [&](float a, float b) { return completions_.add(a, b); };
    std::vector<float> weights(length_);
    if (left > 1)
      slide(later_.data(), length_, weights.data(), length_, duration, deadline, Completions::kNone, add);
    for (int t = 0; t < length_; ++t)
      weights[t] = t + duration > length_ ? Completions::kNone : weights[t] - price(t, t + duration);
    completions_.set(row(task, left), weights);
    later_ = std::move(weights);
    work_ -= 40 * int64_t(length_);
    if (left < tasks_.visits[task])
      return;
    rows_built_ = 0;
    ++built_;
  }

  uint64_t hash(int task, int left, int due) const {
    return left ? mix(uint64_t(row(task, left)) << 32 | uint64_t(due)) : 0;
  }

  void expand(int index) {
    const Head head = heads_[index];
    if (head.free_at > now_) {
      candidates_.push_back({head.score, index, -1, head.free_at, head.hash});
      return;
    }
    const int* slack = &states_[size_t(index) * 2 * size_];
    const int* lefts = slack + size_;
    auto left = [&](int task) { return lefts[task]; };
    demand_->scan(slack, left, length_ - now_);
    work_ -= 100 + 20 * int64_t(size_) + demand_->take_work();
    double total = 0;
    int stuck = -1;  // the task that has no future unless it is served now
    waiting_.resize(size_);
    for (int task = 0; task < size_; ++task) {
      waiting_[task] =
          lefts[task] ? completions_.within(row(task, lefts[task]), now_ + 1, now_ + slack[task]) : 0;
      if (waiting_[task] > Completions::kNone / 2) {
        total += waiting_[task];
      } else if (stuck >= 0) {
        return;
      } else {
        stuck = task;
        waiting_[task] = 0;
      }
    }
    if (index == 0)
      base_ = total;
    auto consider = [&](int task) {
      int free_at = now_ + tasks_.duration[task];
      float score = float(total - base_) - waiting_[task] + completions_.at(row(task, lefts[task]), now_);
      if (score + 4 * options_.noise < floor_)
        return;
      if (!demand_->legal(task, lefts[task]) || demand_->overload(task, slack[task], lefts[task]))
        return;
      if (options_.noise > 0)
        score -= options_.noise * std::log(-std::log(float(random_.unit()) * 0.98f + 1e-9f));
      uint64_t changed = hash(task, lefts[task] - 1, now_ + 1 + tasks_.deadline[task]) -
                         hash(task, lefts[task], now_ + slack[task]);
      if (score > floor_)
        candidates_.push_back({score, index, task, free_at, head.hash + changed});
      work_ -= 40;
    };
    if (stuck >= 0)
      consider(stuck);
    else
      distinct_moves(tasks_, slack, left, scratch_, consider);
    if (candidates_.size() > 4 * size_t(options_.width) + 16)
      trim(2 * options_.width);
  }

  static bool better(const Head& one, const Head& other) {
    return one.score != other.score ? one.score > other.score : one.hash < other.hash;
  }

  void trim(int count) {
    std::nth_element(candidates_.begin(), candidates_.begin() + count, candidates_.end(), better);
    floor_ = candidates_[count].score;
    candidates_.resize(count);
    crowded_ = true;
  }

  // Count the candidate against the quota, unless that is full. `lefts` has the visits left in its parent.
  bool admit(const Head& candidate, const int* lefts) {
    uint64_t made = made_[candidate.parent];
    if (candidate.task >= 0)
      made += hash(candidate.task, lefts[candidate.task], 1);
    int& alike = alike_[made];
    if (alike == options_.quota)
      return false;
    ++alike;
    children_made_.push_back(made);
    return true;
  }

  // Keep the best distinct candidates as the states of the next slot.
  void select() {
    std::sort(candidates_.begin(), candidates_.end(), better);
    size_t most = std::min(candidates_.size(), size_t(options_.width));
    seen_.reset(most);
    alike_.reset(options_.quota ? most : 0);
    heads_.clear();
    children_.clear();
    children_made_.clear();
    std::vector<Link>& links = trail_.emplace_back();
    links.reserve(most);
    for (const Head& candidate : candidates_) {
      if (int(heads_.size()) == options_.width) {
        crowded_ = true;
        break;
      }
      int& seen = seen_[candidate.hash];
      const int* parent = &states_[size_t(candidate.parent) * 2 * size_];
      if (seen || (options_.quota && !admit(candidate, parent + size_)))
        continue;
      seen = 1;
      heads_.push_back(candidate);
      links.push_back({candidate.parent, candidate.task});
      int* child = &*children_.insert(children_.end(), parent, parent + 2 * size_);
      const int size = size_;  // a local, which no write to a slack can alias
      for (int i = 0; i < size; ++i)
        --child[i];
      if (candidate.task >= 0) {
        child[candidate.task] = tasks_.deadline[candidate.task];
        --child[size_ + candidate.task];
      }
    }
    work_ -= 200 + int64_t(candidates_.size()) * 60 + int64_t(children_.size() + seen_.size() / 2);
    states_.swap(children_);
    made_.swap(children_made_);
    candidates_.clear();
    ++now_;
    next_ = 0;
    floor_ = Completions::kNone / 2;
  }

  SortedTasks tasks_;
  int size_;
  int length_;
  int built_ = 0;
  int rows_built_ = 0;
  int now_ = 0;
  int next_ = 0;
  std::vector<double> sums_;
  Rows rows_;
  Completions completions_;
  std::optional<Demand> demand_;
  BeamOptions options_{};
  std::vector<int> states_, children_;  // each state: slacks, then visits left
  std::vector<Head> heads_, candidates_;
  std::vector<std::vector<Link>> trail_;
  std::vector<float> waiting_;
  std::vector<float> later_;  // the row built last
  std::vector<int> scratch_;
  std::vector<uint64_t> made_, children_made_;  // under a quota, each state's hash of the visits made
  KeyCounts seen_, alike_;
  bool crowded_ = false;
  double base_ = 0;
  float floor_ = 0;
  int64_t work_ = 0;
  Random random_;
};

}  // namespace kvisits
