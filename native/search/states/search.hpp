// Exact depth-first search over states: each task's slack and, if finite, its visits left.
//
// A finite search looks for a state with no visits left. A perpetual one looks for a state at least as
// good as one it came from, which closes a cycle. With `spare`, only a cycle that leaves slots unused counts.
// A state whose moves all fail is dead, and so is every state that is no better.
//
// With minimum gaps, a task also rests after each visit, and idling one slot is a move. Covering keeps the
// rests alone: no task has a deadline, and no slot may idle.
//
// This file is the walk, which is the same for all of them. Its parts are:
//     rules.hpp   what a state is, and what a move does to it
//     moves.hpp   which moves are tried, and in what order
//     open.hpp    the states whose fate is not settled
//     dead.hpp    the states that are known to fail
//     proof.hpp   what is written down for a certificate
#pragma once

#include <memory>
#include <utility>

#include "engine/random.hpp"
#include "search/states/dead.hpp"
#include "search/states/moves.hpp"
#include "search/states/open.hpp"
#include "search/states/options.hpp"
#include "search/states/proof.hpp"
#include "search/states/rules.hpp"
#include "search/tasks.hpp"

namespace kvisits {

// A StateSearch, whatever its cells.
class AnyStateSearch {
 public:
  virtual ~AnyStateSearch() = default;
  virtual Outcome run(int64_t work) = 0;
  virtual Ints solution() const = 0;
  virtual std::vector<uint32_t> steps() const = 0;
  virtual size_t deepest() const = 0;
  virtual std::unique_ptr<AnyStateSearch> fork() const = 0;
  virtual void restart(const std::vector<double>& weights, const std::vector<double>& biases) = 0;
};

template <class Cell>
class StateSearch final : public AnyStateSearch {
 public:
  StateSearch(SortedTasks tasks, SearchOptions options, const StateSearch* parent = nullptr)
      : tasks_(std::move(tasks)),
        options_(std::move(options)),
        rules_(tasks_, options_),
        moves_(tasks_, rules_, options_),
        open_(rules_.width()),
        dead_(parent ? parent->dead_ : std::make_shared<DeadStates<Cell>>(rules_.width(), options_.shards)),
        proof_(tasks_, options_, parent ? &parent->proof_ : nullptr),
        child_(rules_.width()),
        cover_(rules_.width()),
        work_(-20 * int64_t(tasks_.size) - moves_.work_to_build()) {
    enter_start();
  }

  // The next two are only for perpetual tasks without minimum gaps or `spare`.

  // Another search from the start. Each uses the dead states that the other finds.
  std::unique_ptr<AnyStateSearch> fork() const override {
    return std::make_unique<StateSearch>(tasks_, options_, this);
  }

  // Walk from the start again, and try first the task with the least weight * slack / deadline + bias.
  void restart(const std::vector<double>& weights, const std::vector<double>& biases) override {
    moves_.reorder(weights, biases);
    while (open_.newest_is_dead())
      file_as_dead();
    if (path_.empty())
      return;
    path_.clear();
    moves_.clear();
    open_.clear();
    proof_.abandon_path();
    deepest_ = 0;
    enter_start();
  }

  Outcome run(int64_t work) override {
    work_ += work;
    while (work_ > 0 && outcome_ == Outcome::Running) {
      if (open_.newest_is_dead())
        file_as_dead();
      else if (path_.empty())
        outcome_ = Outcome::Exhausted;
      else if (moves_.size() == path_.back().moves_begin)
        backtrack();
      else
        try_next_move();
    }
    return outcome_;
  }

  // The tasks served along the schedule or the cycle. Forever, a task stands for its whole kind,
  // and until there is a cycle this is the path so far.
  Ints solution() const override {
    Ints served;
    for (size_t depth = 1; depth < path_.size(); ++depth)
      if (path_[depth - 1].id >= cycle_start_)
        served.push_back(path_[depth].move);
    if (outcome_ == Outcome::Found)
      served.push_back(last_move_);
    std::replace(served.begin(), served.end(), rules_.idle_move(), kIdle);
    return served;
  }

  std::vector<uint32_t> steps() const override { return proof_.steps(); }
  size_t deepest() const override { return deepest_; }

 private:
  using Table = DominanceTable<Cell>;
  using Open = OpenStates<Cell>;
  static constexpr uint32_t kMostStates = UINT32_MAX / 4;  // a step must hold three times an id

  // A state on the path.
  struct Frame {
    uint32_t id;
    uint32_t last_progress;  // the id of the deepest state up to here that a move of progress led to
    int place;               // among the open states
    int move;                // that led here
    int now;                 // if finite, the slots filled so far
    size_t moves_begin;      // its untried moves are those from here on
  };

  // A cycle counts only if one of its moves is progress.
  bool is_progress(int move) const { return !options_.spare || move == rules_.spare_move(); }

  void try_next_move() {
    const Frame parent = path_.back();
    int move = moves_.pop();
    last_move_ = move;
    int now = parent.now;
    if (tasks_.finite() && rules_.is_visit(move)) {
      now += tasks_.duration[move];
      if (now == tasks_.length) {
        outcome_ = Outcome::Found;
        return;
      }
    }
    rules_.write_child(open_.row(parent.place), move, child_.data());
    uint64_t key = child_key(move);
    work_ -= 100 + 6 * int64_t(tasks_.size);
    uint32_t cover_name = dead_->cover(key, child_.data(), cover_.data(), work_);
    if (cover_name != Table::kAbsent) {
      proof_.covered(move, cover_.data(), cover_name);
      keep_within_memory();
    } else if (tasks_.finite() || !child_meets_open_state(move, key)) {
      enter_child(move, now, key);
    }
  }

  // Only states with the same key are compared. They agree on the visits done or, forever, on the last few
  // moves. Where there are rests beside slacks, they agree on those too.
  uint64_t child_key(int move) const {
    uint64_t key = 0;
    auto include = [&](uint64_t value) { key = key * kGoldenRatio + value; };
    if (tasks_.finite()) {
      for (int task = 0; task < tasks_.size; ++task)
        include(rules_.visits_done(child_.data(), task));
    } else {
      for (int back = 1; back <= options_.recent && move != kNoMove; ++back) {
        include(move + 1);
        move = path_[path_.size() - back].move;
      }
    }
    if (tasks_.spaced() && !options_.covering) {
      for (int task = 0; task < tasks_.size; ++task)
        include(rules_.rest(child_.data(), task));
    }
    return mix(key);
  }

  // Whether the child closes a cycle that counts, or equals an open state and so joins its component.
  bool child_meets_open_state(int move, uint64_t key) {
    const int width = rules_.width();
    uint32_t last_progress = is_progress(move) ? UINT32_MAX : path_.back().last_progress;
    for (int place = open_.bucket(key); place != Open::kNone; place = open_.at(place).older) {
      work_ -= 10 + width / Table::kLanes / 2;
      const Cell* earlier = open_.row(place);
      if (!Table::at_most(earlier, child_.data(), width))
        continue;
      uint32_t id = open_.at(place).id;
      if (last_progress > id) {
        cycle_start_ = id;
        outcome_ = Outcome::Found;
        return true;
      }
      if (Table::at_most(child_.data(), earlier, width)) {
        open_.merge_back_to(id);
        proof_.covered(move, earlier, id);
        return true;
      }
    }
    return false;
  }

  void enter_start() {
    rules_.write_start(child_.data());
    enter_child(kNoMove, 0, child_key(kNoMove));
  }

  // Put the child on the path, and list its moves.
  void enter_child(int move, int now, uint64_t key) {
    uint32_t id = states_entered_++;
    size_t step = proof_.entered(move);
    int place = open_.push(id, key, child_.data(), step);
    uint32_t last_progress = move == kNoMove || is_progress(move) ? id : path_.back().last_progress;
    path_.push_back({id, last_progress, place, move, now, moves_.size()});
    deepest_ = std::max(deepest_, path_.size());
    moves_.list(child_.data(), now, proof_, work_);
    keep_within_memory();
    if (id == kMostStates)
      outcome_ = Outcome::OutOfMemory;
  }

  // Every move of the deepest state has failed. If it is the root of a component, all of that is dead.
  void backtrack() {
    const Frame failed = path_.back();
    path_.pop_back();
    work_ -= 5;
    if (!open_.is_newest_root(failed.id))
      return;
    open_.mark_newest_component_dead();
    if (proof_.has_nogoods())
      raise_to_nogood(failed);
  }

  // The state is filed as its nogood, which also refutes the move that led to it.
  void raise_to_nogood(const Frame& failed) {
    Cell* row = open_.row(failed.place);
    uint32_t name = proof_.explain(row, failed.now, moves_.costs(), work_);
    open_.at(failed.place).name = name;
    if (name >= kMostStates)
      outcome_ = Outcome::OutOfMemory;
    if (!path_.empty())
      proof_.covered(failed.move, row, name);
  }

  // Move the newest open state to the dead ones.
  void file_as_dead() {
    const int place = open_.newest();
    const typename Open::State& state = open_.at(place);
    dead_->insert(state.key, open_.row(place), state.name, work_);
    if (!tasks_.finite())
      proof_.set_component(state.step, open_.dead_components());
    open_.pop();
    if (!path_.empty())
      keep_within_memory();
  }

  // Stop if the memory is used up. A finite search first forgets dead states.
  void keep_within_memory() {
    size_t most = options_.max_bytes;
    size_t needed = footprint(path_) + moves_.bytes() + open_.bytes() + proof_.bytes();
    if (tasks_.finite() && needed <= most)
      dead_->fit(most - needed, 2 * needed <= most);
    if (needed + dead_->bytes() > most)
      outcome_ = Outcome::OutOfMemory;
  }

  SortedTasks tasks_;
  SearchOptions options_;
  Rules<Cell> rules_;
  Moves<Cell> moves_;
  Open open_;
  std::shared_ptr<DeadStates<Cell>> dead_;
  Proof<Cell> proof_;
  std::vector<Frame> path_;
  std::vector<Cell> child_;  // the state being tried
  std::vector<Cell> cover_;  // a dead state that is at least as good
  int last_move_ = 0;
  uint32_t cycle_start_ = 0;  // the id of the state at which the cycle begins
  uint32_t states_entered_ = 0;
  size_t deepest_ = 0;
  int64_t work_;
  Outcome outcome_ = Outcome::Running;
};

// The search with the narrowest cells that hold the instance.
inline std::unique_ptr<AnyStateSearch> make_state_search(SortedTasks tasks, SearchOptions options) {
  int largest = tasks.deadline.back();
  for (int visits : tasks.visits)
    largest = std::max(largest, visits);
  if (largest <= INT8_MAX)
    return std::make_unique<StateSearch<int8_t>>(std::move(tasks), std::move(options));
  if (largest <= INT16_MAX)
    return std::make_unique<StateSearch<int16_t>>(std::move(tasks), std::move(options));
  return std::make_unique<StateSearch<int32_t>>(std::move(tasks), std::move(options));
}

}  // namespace kvisits
