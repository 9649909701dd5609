// What a state is, and what a move does to it.
//
// A state is a row of cells, with one cell for each task in each of up to three parts:
//
//     search       slacks   visits done   readiness
//     perpetual    yes      -             with minimum gaps
//     finite       yes      yes           with minimum gaps
//     covering     -        -             yes
//
// A task with slack s must start within the next s slots. Its rest is the slots until it may return, and its
// readiness is its deadline less its rest. So more is better in every cell, and a state is dead if a dead one
// is at least as great in all of them.
//
// Perpetual tasks of one kind can trade futures, so their cells are kept with the most urgent first. States
// that differ only in which of them is which are then the same row.
#pragma once

#include <climits>

#include "search/dominance.hpp"
#include "search/states/options.hpp"
#include "search/tasks.hpp"

namespace kvisits {

// A move is the index of the task that it serves, or spare_move(), or idle_move().
constexpr int kNoMove = -1;  // what leads to the start

// `Cell` must fit every deadline and every number of visits.
template <class Cell>
class Rules {
 public:
  Rules(const SortedTasks& tasks, const SearchOptions& options)
      : tasks_(tasks),
        size_(tasks.size),
        spare_slots_(options.spare),
        covering_(options.covering),
        readiness_begin_(covering_ ? 0 : (tasks.finite() ? 2 * size_ : size_)),
        width_(DominanceTable<Cell>::padded(readiness_begin_ + (tasks.spaced() ? size_ : 0))) {}

  int width() const { return width_; }  // of a row, with its padding

  int spare_move() const { return size_; }     // leaves the spare slots unused
  int idle_move() const { return size_ + 1; }  // idles one slot
  bool is_visit(int move) const { return move < size_; }

  int slots_of(int move) const {
    if (is_visit(move))
      return tasks_.duration[move];
    return move == spare_move() ? spare_slots_ : 1;
  }

  int visits_done(const Cell* state, int task) const { return state[size_ + task]; }  // if finite

  int visits_left(const Cell* state, int task) const {
    return tasks_.finite() ? tasks_.visits[task] - visits_done(state, task) : INT_MAX;
  }

  int rest(const Cell* state, int task) const {
    return tasks_.spaced() ? tasks_.deadline[task] - state[readiness_begin_ + task] : 0;
  }

  // At the start, each task has its whole deadline and need not rest. Visits done must already be 0.
  void write_start(Cell* state) const {
    for (int task = 0; task < size_; ++task) {
      state[task] = Cell(tasks_.deadline[task]);
      if (tasks_.spaced())
        state[readiness_begin_ + task] = state[task];
    }
  }

  void write_child(const Cell* state, int move, Cell* child) const {
    int slots = slots_of(move);
    std::copy(state, state + width_, child);
    pass_time(child, slots);
    if (is_visit(move))
      renew(child, move, slots);
  }

 private:
  void pass_time(Cell* state, int slots) const {
    const int size = size_;  // a local, which no write to a cell can alias, lets the loops be vectorised
    if (!covering_) {
      for (int task = 0; task < size; ++task)
        state[task] = Cell(state[task] > 0 ? state[task] - slots : 0);
    }
    if (tasks_.spaced()) {
      Cell* readiness = state + readiness_begin_;
      for (int task = 0; task < size; ++task)
        readiness[task] = Cell(std::min(readiness[task] + slots, tasks_.deadline[task]));
    }
  }

  // Give a new slack and rest to the task whose visit has just ended.
  void renew(Cell* state, int task, int duration) const {
    int place = task;
    if (tasks_.finite())
      ++state[size_ + task];
    else
      place = move_to_back_of_kind(state, task);
    bool returns = visits_left(state, task) != 0;
    state[place] = Cell(returns ? tasks_.deadline[task] - duration + 1 : 0);
    if (!tasks_.spaced())
      return;
    Cell* readiness = state + readiness_begin_;
    // In covering, readiness is the first part, which has been moved already.
    if (!covering_)
      std::copy(readiness + task + 1, readiness + place + 1, readiness + task);
    int new_rest = returns ? tasks_.min_gap[task] - duration : 0;
    readiness[place] = Cell(tasks_.deadline[task] - new_rest);
  }

  // Close up the cells of the task's kind over its own, and return the last place, which is then free.
  int move_to_back_of_kind(Cell* cells, int task) const {
    int place = task;
    for (; !tasks_.last_of_kind(place); ++place)
      cells[place] = cells[place + 1];
    return place;
  }

  const SortedTasks& tasks_;
  int size_;
  int spare_slots_;
  bool covering_;
  int readiness_begin_;
  int width_;
};

}  // namespace kvisits
