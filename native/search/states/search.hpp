// Exact depth-first search over states: each task's slack and, if finite, its visits left.
//
// A finite search looks for a state with no visits left. A perpetual one looks for a state at least as
// good as one it came from, which closes a cycle. With `spare`, only a cycle that leaves slots unused
// counts, so the search tracks strongly connected components with a stack of their roots.
//
// With least gaps, a task also rests after each visit, and idling one slot is a move. Covering keeps the
// rests alone: no task has a deadline, and no slot may idle.
//
// Without least gaps or `spare`, a dead state is filed as its nogood, and those are the proof. Otherwise the
// steps that the search records are the "exhaustion", "windows" or "rests" certificate of
// docs/certificates.md.
#pragma once

#include <optional>
#include <utility>

#include "engine/random.hpp"
#include "search/costs.hpp"
#include "search/demand.hpp"
#include "search/states/dead.hpp"
#include "search/states/nogoods.hpp"
#include "search/states/supply.hpp"
#include "search/tasks.hpp"

namespace kvisits {

struct SearchOptions {
  int horizon;    // slots that demand pruning looks ahead
  int recent;     // perpetual states are compared only if their last `recent` moves agree
  int spare;      // if positive, a cycle must leave this many consecutive slots unused
  int shards;     // of the dead states: one, or more to let forks in other threads work at the same time
  bool covering;  // the tasks' deadlines equal their least gaps, and only those bind
  size_t max_bytes;
  size_t max_steps;  // a longer proof is dropped
  Ints prices;       // for pruning a finite search; may be empty
};

class AnyStateSearch {
 public:
  virtual ~AnyStateSearch() = default;
  virtual Outcome run(int64_t work) = 0;
  virtual Ints solution() const = 0;
  virtual std::vector<uint32_t> steps() const = 0;
  virtual size_t states() const = 0;
  virtual size_t deepest() const = 0;
  virtual std::unique_ptr<AnyStateSearch> fork() const = 0;
  virtual void restart(const std::vector<double>& weights, const std::vector<double>& biases) = 0;
};

// A row holds each task's slack and, if finite, each task's visits done. With least gaps, each task's
// deadline less its rest follows, so that more is better in every cell. In covering, it is all
// that a row holds. `Cell` must fit them all.
template <class Cell>
class StateSearch final : public AnyStateSearch {
 public:
  StateSearch(Tasks tasks, SearchOptions options, const StateSearch* parent = nullptr)
      : tasks_(std::move(tasks)),
        options_(std::move(options)),
        n_(tasks_.size),
        rests_(options_.covering ? 0 : (tasks_.finite() ? 2 * n_ : n_)),
        width_(Table::padded(tasks_.spaced() ? rests_ + n_ : rests_)),
        demand_(tasks_, options_.horizon, options_.spare),
        dead_(parent ? parent->dead_ : std::make_shared<DeadStates<Cell>>(width_, options_.shards)),
        child_(width_),
        cover_(width_),
        newest_open_(kChains, -1),
        later_(n_) {
    if (!options_.prices.empty()) costs_.emplace(tasks_, options_.prices);
    if (options_.covering) supply_.emplace(tasks_, options_.horizon);
    if (!tasks_.spaced() && !options_.spare) {
      log_ =
          parent ? parent->log_ : std::make_shared<NogoodLog>(tasks_, std::exchange(options_.max_steps, 0));
      nogoods_.emplace(tasks_, log_);
    }
    work_ = -20 * int64_t(n_) - (costs_ ? costs_->work_to_build() : 0);
    for (int i = 0; i < n_; ++i) {
      rate_.push_back(1.0f / float(tasks_.deadline[i]));
      density_ += rate_[i] * float(tasks_.duration[i]);
    }
    urgency_ = rate_;
    bias_.resize(n_);
    enter_start();
  }

  // The next two are only for perpetual tasks without least gaps or `spare`.

  // Another search from the start. Each uses the dead states that the other finds.
  std::unique_ptr<AnyStateSearch> fork() const override {
    return std::make_unique<StateSearch>(tasks_, options_, this);
  }

  // Walk from the start again, and try first the task with the least weight * slack / deadline + bias.
  void restart(const std::vector<double>& weights, const std::vector<double>& biases) override {
    for (int i = 0; i < n_; ++i) {
      urgency_[i] = float(weights[i]) * rate_[i];
      bias_[i] = float(biases[i]);
    }
    while (!open_.empty() && open_.back().id >= first_dead_) bury();
    if (path_.empty()) return;
    for (const Open& state : open_) newest_open_[state.key % kChains] = -1;
    path_.clear(), moves_.clear(), open_.clear(), rows_.clear(), roots_.clear();
    nogoods_->clear();
    deepest_ = 0;
    enter_start();
  }

  Outcome run(int64_t work) override {
    for (work_ += work; work_ > 0 && outcome_ == Outcome::Running;) {
      if (!open_.empty() && open_.back().id >= first_dead_)
        bury();
      else if (path_.empty())
        outcome_ = Outcome::Exhausted;
      else if (moves_.size() == path_.back().moves_begin)
        leave();
      else
        advance();
    }
    return outcome_;
  }

  // The tasks served along the schedule or the cycle. Forever, a task stands for its whole kind,
  // and until there is a cycle this is the path so far.
  Ints solution() const override {
    Ints served;
    for (size_t depth = 1; depth < path_.size(); ++depth)
      if (path_[depth - 1].id >= cycle_start_) served.push_back(path_[depth].move);
    if (outcome_ == Outcome::Found) served.push_back(last_move_);
    std::replace(served.begin(), served.end(), n_ + 1, kIdle);
    return served;
  }

  std::vector<uint32_t> steps() const override { return nogoods_ ? nogoods_->proof() : steps_; }
  size_t states() const override { return states_; }
  size_t deepest() const override { return deepest_; }

 private:
  using Table = DominanceTable<Cell>;
  static constexpr size_t kChains = 2048;
  static constexpr uint32_t kMostStates = UINT32_MAX / 4;  // a step must hold three times an id

  struct Frame {
    uint32_t id;
    uint32_t progress;  // the deepest state on the path entered by a move that counts towards a cycle
    int open, move, now;
    size_t moves_begin;
  };
  struct Move {
    float priority;
    int task;  // n_ leaves spare slots, and n_ + 1 idles
  };
  struct Open {         // a state whose fate is not settled
    uint32_t id, name;  // once it is dead, it goes by its name
    int older;          // the one before it in its chain
    uint64_t key;
    size_t step;
  };

  Cell* row(size_t open) { return &rows_[open * width_]; }
  int left(const Cell* state, int i) const {
    return tasks_.finite() ? tasks_.visits[i] - state[n_ + i] : INT_MAX;
  }
  int rest(const Cell* state, int i) const {
    return tasks_.spaced() ? tasks_.deadline[i] - state[rests_ + i] : 0;
  }

  // States are filed by visits done, or by the last few moves, and by any rests beside slacks.
  uint64_t key(const Cell* state, int move) const {
    uint64_t key = 0;
    if (tasks_.finite()) {
      for (int i = 0; i < n_; ++i) key = key * 0x9E3779B97F4A7C15ULL + uint64_t(state[n_ + i]);
    } else {
      for (size_t back = 1; int(back) <= options_.recent && move >= 0;
           move = path_[path_.size() - back++].move)
        key = key * 0x9E3779B97F4A7C15ULL + uint64_t(move) + 1;
    }
    for (int i = 0; tasks_.spaced() && !supply_ && i < n_; ++i)
      key = key * 0x9E3779B97F4A7C15ULL + rest(state, i);
    return mix(key);
  }

  void serve(const Cell* state, int task, Cell* child) const {
    int duration = task < n_ ? tasks_.duration[task] : task == n_ ? options_.spare : 1;
    std::copy(state, state + width_, child);
    for (int i = 0, n = supply_ ? 0 : n_; i < n; ++i) child[i] = Cell(child[i] > 0 ? child[i] - duration : 0);
    for (int i = 0; tasks_.spaced() && i < n_; ++i)
      child[rests_ + i] = Cell(std::min(child[rests_ + i] + duration, tasks_.deadline[i]));
    if (task >= n_) return;
    int place = task;
    if (tasks_.finite())
      ++child[n_ + task];
    else
      for (; !tasks_.last_of_kind(place); ++place) child[place] = child[place + 1];
    child[place] = Cell(left(child, task) ? tasks_.deadline[task] - duration + 1 : 0);
    if (!tasks_.spaced()) return;
    if (!supply_) std::copy(child + rests_ + task + 1, child + rests_ + place + 1, child + rests_ + task);
    int rest = left(child, task) ? tasks_.least[task] - duration : 0;
    child[rests_ + place] = Cell(tasks_.deadline[task] - rest);
  }

  // Try the next move of the deepest state.
  void advance() {
    const Frame parent = path_.back();
    int task = last_move_ = moves_.back().task, now = parent.now;
    moves_.pop_back();
    if (tasks_.finite() && task < n_ && (now += tasks_.duration[task]) == tasks_.length) {
      outcome_ = Outcome::Found;
      return;
    }
    serve(row(parent.open), task, child_.data());
    uint64_t child_key = key(child_.data(), task);
    work_ -= 100 + 6 * int64_t(n_);
    if (uint32_t id = dead_->cover(child_key, child_.data(), cover_.data(), work_); id != Table::kAbsent) {
      covered(task, cover_.data(), id);
      return make_room();
    }
    if (tasks_.finite() || !meets_open(task, child_key)) enter(task, now, child_key);
  }

  // Whether the child closes a cycle that counts, or equals an open state and so joins its component.
  bool meets_open(int task, uint64_t child_key) {
    uint32_t progress = counts(task) ? UINT32_MAX : path_.back().progress;
    for (int k = newest_open_[child_key % kChains]; k >= 0; k = open_[k].older) {
      work_ -= 10 + width_ / Table::kLanes / 2;
      if (!Table::at_most(row(k), child_.data(), width_)) continue;
      uint32_t id = open_[k].id;
      if (progress > id) {
        cycle_start_ = id, outcome_ = Outcome::Found;
        return true;
      }
      if (!Table::at_most(child_.data(), row(k), width_)) continue;
      while (roots_.back() > id) roots_.pop_back();
      record(task, kCovered, id);
      return true;
    }
    return false;
  }

  bool counts(int task) const { return !options_.spare || task == n_; }

  void enter_start() {
    for (int i = 0; i < n_; ++i) {
      child_[i] = Cell(tasks_.deadline[i]);
      if (tasks_.spaced()) child_[rests_ + i] = child_[i];
    }
    enter(-1, 0, key(child_.data(), -1));
  }

  // Put the child on the path, and list its moves.
  void enter(int task, int now, uint64_t child_key) {
    uint32_t id = states_++;
    int place = int(open_.size());
    first_dead_ = UINT32_MAX;
    record(task, kListed, 0);
    open_.push_back(
        {id, id, std::exchange(newest_open_[child_key % kChains], place), child_key, steps_.size() - 1});
    rows_.insert(rows_.end(), child_.begin(), child_.end());
    roots_.push_back(id);
    path_.push_back(
        {id, task < 0 || counts(task) ? id : path_.back().progress, place, task, now, moves_.size()});
    deepest_ = std::max(deepest_, path_.size());
    if (nogoods_) nogoods_->push();
    supply_ ? list_covering_moves(child_.data()) : list_moves(child_.data(), now);
    make_room();
    if (id == kMostStates) outcome_ = Outcome::OutOfMemory;
  }

  void list_moves(const Cell* state, int now) {
    auto visits_left = [&](int i) { return left(state, i); };
    demand_.scan(state, visits_left, horizon(state, now));
    if (log_ && log_->bytes()) demand_.prefer_broadest(state, visits_left);
    int64_t surplus = costs_ ? surplus_if_all_wait(state, now) : 0;
    auto consider = [&](int i) {
      int visits = visits_left(i);
      if (!demand_.legal(i, visits) || rest(state, i)) return;
      if (int time = demand_.overload(i, state[i], visits)) return overloaded(i, time);
      if (!costs_)
        return moves_.push_back(
            {float(state[i] - !tasks_.finite()) * urgency_[i] + bias_[i] + (visits == 1), i});
      int64_t after = surplus + later_[i] - costs_->cheapest(i, visits, now, now + 1);
      if (after < 0) return overloaded(i, 0);
      moves_.push_back({-float(after), i});
    };
    if (tasks_.finite()) distinct_moves(tasks_, state, visits_left, scratch_, consider);
    for (int i = 0; !tasks_.finite() && i < n_; ++i)
      if (i == 0 || tasks_.last_of_kind(i - 1)) consider(i);
    if (options_.spare) consider_waiting({0.5f, n_}, options_.spare);
    if (tasks_.spaced()) consider_waiting({3.0f, n_ + 1}, 1);
    std::sort(moves_.begin() + path_.back().moves_begin, moves_.end(), [](Move a, Move b) {
      return a.priority != b.priority ? a.priority > b.priority : a.task > b.task;
    });
    work_ -= 200 + 20 * int64_t(n_) + demand_.take_work();
  }

  // A task loses most by waiting if its period is short, so the shortest is tried first.
  void list_covering_moves(const Cell* state) {
    supply_->scan([&](int i) { return rest(state, i); });
    for (int i = n_; i-- > 0;) {
      if (rest(state, i) || (i > 0 && !tasks_.last_of_kind(i - 1))) continue;
      if (int time = supply_->shortage(i))
        overloaded(i, time);
      else
        moves_.push_back({0, i});
    }
    work_ -= 100 + 5 * int64_t(n_) + supply_->take_work();
  }

  void consider_waiting(Move move, int slots) {
    if (!demand_.may_wait(slots)) return;
    if (int time = demand_.overload_after_wait(slots)) return overloaded(move.task, time);
    moves_.push_back(move);
  }

  // No later time can be short of room: demand grows by at most the density a slot.
  int horizon(const Cell* state, int now) const {
    if (tasks_.finite() && density_ > 0.99f) return tasks_.length - now;
    float backlog = float(tasks_.longest_visit);
    for (int i = 0; i < n_; ++i) backlog += float(tasks_.duration[i]) * (1 - float(state[i]) * rate_[i]);
    return int(std::min(backlog / std::max(1 - density_, 1e-6f),
                        tasks_.finite() ? float(tasks_.length - now) : 1e9f));
  }

  int64_t surplus_if_all_wait(const Cell* state, int now) {
    int64_t surplus = costs_->after(now);
    for (int i = 0; i < n_; ++i) {
      int visits = left(state, i);
      bool twin =
          i > 0 && state[i] == state[i - 1] && !tasks_.last_of_kind(i - 1) && visits == left(state, i - 1);
      later_[i] = twin ? later_[i - 1] : visits ? costs_->cheapest(i, visits, now + 1, now + state[i]) : 0;
      surplus -= later_[i];
      work_ -= 10 + (twin ? 0 : state[i] / 2);
    }
    return surplus;
  }

  // Every move of the deepest state has failed. If it is the root of a component, all of that is dead.
  void leave() {
    const Frame state = path_.back();
    path_.pop_back();
    work_ -= 5;
    if (roots_.back() != state.id) return;
    roots_.pop_back();
    ++components_;
    first_dead_ = state.id;
    if (!nogoods_) return;
    open_.back().name = nogoods_->pop(row(state.open), state.now, costs_ ? &*costs_ : nullptr, work_);
    if (open_.back().name >= kMostStates) outcome_ = Outcome::OutOfMemory;
    if (!path_.empty()) covered(state.move, row(state.open), open_.back().name);
  }

  // File the newest open state as dead.
  void bury() {
    const Open state = open_.back();
    open_.pop_back();
    dead_->insert(state.key, row(open_.size()), state.name, work_);
    rows_.resize(rows_.size() - width_);
    newest_open_[state.key % kChains] = state.older;
    if (!steps_.empty() && !tasks_.finite()) steps_[state.step] = 3 * components_ + kListed;
    if (!path_.empty()) make_room();
  }

  void covered(int task, const Cell* dead, uint32_t name) {
    nogoods_ ? nogoods_->covered(task, dead, name) : record(task, kCovered, name);
  }
  void overloaded(int task, int time) {
    nogoods_ ? nogoods_->overloaded(task, time) : record(task, kOverloaded, time);
  }

  void record(int task, Step kind, uint32_t value) {
    if (options_.max_steps == 0) return;
    if (task >= 0) steps_.push_back(uint32_t(task));
    steps_.push_back(3 * value + kind);
    if (steps_.size() > options_.max_steps) std::vector<uint32_t>().swap(steps_), options_.max_steps = 0;
  }

  // Stay within the memory, or stop. A finite search first forgets dead states.
  void make_room() {
    size_t most = options_.max_bytes;
    size_t others = footprint(rows_) + footprint(moves_) + footprint(steps_) + footprint(path_) +
                    footprint(open_) + footprint(roots_) + demand_.bytes() + (costs_ ? costs_->bytes() : 0) +
                    (nogoods_ ? nogoods_->bytes() : 0);
    if (tasks_.finite() && others <= most) dead_->fit(most - others, 2 * others <= most);
    if (others + dead_->bytes() > most) outcome_ = Outcome::OutOfMemory;
  }

  Tasks tasks_;
  SearchOptions options_;
  int n_, rests_, width_, last_move_ = 0;
  Demand demand_;
  std::shared_ptr<DeadStates<Cell>> dead_;
  std::shared_ptr<NogoodLog> log_;
  std::optional<Costs> costs_;
  std::optional<Supply> supply_;
  std::optional<Nogoods<Cell>> nogoods_;
  std::vector<Cell> child_, cover_, rows_;  // the state being tried, a dead one above it, and the open states
  std::vector<Frame> path_;
  std::vector<Move> moves_;  // the untried moves of every state on the path, the next one last
  std::vector<Open> open_;
  std::vector<uint32_t> roots_, steps_;
  std::vector<float> rate_, urgency_, bias_;
  size_t deepest_ = 0;
  std::vector<int> newest_open_, later_, scratch_;
  float density_ = 0;
  uint32_t states_ = 0, components_ = 0, cycle_start_ = 0;
  uint32_t first_dead_ = UINT32_MAX;  // open states from this id on are dead, and wait to be filed
  int64_t work_ = 0;
  Outcome outcome_ = Outcome::Running;
};

// The search with the narrowest cells that hold the instance.
inline std::unique_ptr<AnyStateSearch> make_state_search(Tasks tasks, SearchOptions options) {
  int largest = tasks.deadline.back();
  for (int visits : tasks.visits) largest = std::max(largest, visits);
  if (largest <= INT8_MAX) return std::make_unique<StateSearch<int8_t>>(std::move(tasks), std::move(options));
  if (largest <= INT16_MAX)
    return std::make_unique<StateSearch<int16_t>>(std::move(tasks), std::move(options));
  return std::make_unique<StateSearch<int32_t>>(std::move(tasks), std::move(options));
}

}  // namespace kvisits
