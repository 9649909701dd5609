// Which moves of a state are worth trying, and in what order.
//
// A move is left out if it lets a deadline pass, if its task must still rest, or if an equal task is more
// urgent. It is refuted without being made if it leads to an overload (search/demand.hpp), if the tasks could
// no longer pay for their slots (search/costs.hpp) or, in covering, if they could not fill them (supply.hpp).
#pragma once

#include <optional>

#include "search/costs.hpp"
#include "search/demand.hpp"
#include "search/states/options.hpp"
#include "search/states/proof.hpp"
#include "search/states/rules.hpp"
#include "search/states/supply.hpp"
#include "search/tasks.hpp"

namespace kvisits {

// A stack of the untried moves of every state on the path, with the next one on top.
template <class Cell>
class Moves {
 public:
  Moves(const SortedTasks& tasks, const Rules<Cell>& rules, const SearchOptions& options)
      : tasks_(tasks),
        rules_(rules),
        spare_slots_(options.spare),
        demand_(tasks, options.horizon, options.spare),
        bias_(tasks.size),
        cost_if_waiting_(tasks.size) {
    if (!options.prices.empty())
      costs_.emplace(tasks, options.prices);
    if (options.covering)
      supply_.emplace(tasks, options.horizon);
    for (int task = 0; task < tasks.size; ++task) {
      rate_.push_back(1.0f / float(tasks.deadline[task]));
      density_ += rate_[task] * float(tasks.duration[task]);
    }
    slack_weight_ = rate_;
  }

  // From now on, try first the task with the least weight * slack / deadline + bias.
  void reorder(const std::vector<double>& weights, const std::vector<double>& biases) {
    for (int task = 0; task < tasks_.size; ++task) {
      slack_weight_[task] = float(weights[task]) * rate_[task];
      bias_[task] = float(biases[task]);
    }
  }

  // Push the moves of a state that is `now` slots from the start. `proof` hears of those that are refuted.
  void list(const Cell* state, int now, Proof<Cell>& proof, int64_t& work) {
    if (supply_)
      list_for_covering(state, proof, work);
    else
      list_for_deadlines(state, now, proof, work);
  }

  int pop() {
    int move = untried_.back().move;
    untried_.pop_back();
    return move;
  }

  void clear() { untried_.clear(); }
  size_t size() const { return untried_.size(); }

  const Costs* costs() const { return costs_ ? &*costs_ : nullptr; }
  int64_t work_to_build() const { return costs_ ? costs_->work_to_build() : 0; }
  size_t bytes() const { return footprint(untried_) + demand_.bytes() + (costs_ ? costs_->bytes() : 0); }

 private:
  // The lowest rank is tried first. Without prices, that of a visit is about its slack over its deadline.
  static constexpr float kSpareRank = 0.5f;
  static constexpr float kIdleRank = 3.0f;

  struct Ranked {
    float rank;
    int move;
  };

  void list_for_deadlines(const Cell* state, int now, Proof<Cell>& proof, int64_t& work) {
    size_t first = untried_.size();
    auto visits_left = [&](int task) { return rules_.visits_left(state, task); };
    demand_.scan(state, visits_left, horizon(state, now));
    if (proof.keeps_nogoods())
      demand_.prefer_broadest(state, visits_left);
    int64_t surplus = costs_ ? surplus_if_all_wait(state, now, work) : 0;
    auto consider = [&](int task) { consider_visit(state, now, task, surplus, proof); };
    if (tasks_.finite()) {
      distinct_moves(tasks_, state, visits_left, scratch_, consider);
    } else {
      for (int task = 0; task < tasks_.size; ++task)
        if (tasks_.first_of_kind(task))
          consider(task);
    }
    if (spare_slots_)
      consider_waiting({kSpareRank, rules_.spare_move()}, proof);
    if (tasks_.spaced())
      consider_waiting({kIdleRank, rules_.idle_move()}, proof);
    std::sort(untried_.begin() + first, untried_.end(), [](Ranked one, Ranked other) {
      return one.rank != other.rank ? one.rank > other.rank : one.move > other.move;
    });
    work -= 200 + 20 * int64_t(tasks_.size) + demand_.take_work();
  }

  // With prices, the visit that leaves the greatest surplus goes first. Without, the most urgent one does,
  // and a task's last visit is put off.
  void consider_visit(const Cell* state, int now, int task, int64_t surplus, Proof<Cell>& proof) {
    int visits = rules_.visits_left(state, task);
    if (!demand_.legal(task, visits) || rules_.rest(state, task))
      return;
    if (int time = demand_.overload(task, state[task], visits)) {
      proof.overloaded(task, time);
    } else if (costs_) {
      int64_t surplus_after = surplus + cost_if_waiting_[task] - costs_->cheapest(task, visits, now, now + 1);
      if (surplus_after < 0)
        proof.priced_out(task);
      else
        untried_.push_back({-float(surplus_after), task});
    } else {
      int slack = tasks_.finite() ? state[task] : state[task] - 1;
      untried_.push_back({float(slack) * slack_weight_[task] + bias_[task] + (visits == 1), task});
    }
  }

  void consider_waiting(Ranked wait, Proof<Cell>& proof) {
    int slots = rules_.slots_of(wait.move);
    if (!demand_.may_wait(slots))
      return;
    if (int time = demand_.overload_after_wait(slots))
      proof.overloaded(wait.move, time);
    else
      untried_.push_back(wait);
  }

  // A task loses most by waiting if its period is short, so the shortest is tried first.
  void list_for_covering(const Cell* state, Proof<Cell>& proof, int64_t& work) {
    supply_->scan([&](int task) { return rules_.rest(state, task); });
    for (int task = tasks_.size - 1; task >= 0; --task) {
      if (rules_.rest(state, task) || !tasks_.first_of_kind(task))
        continue;
      if (int time = supply_->shortage(task))
        proof.overloaded(task, time);
      else
        untried_.push_back({0, task});
    }
    work -= 100 + 5 * int64_t(tasks_.size) + supply_->take_work();
  }

  // No later time can be short of room: demand grows by at most the density a slot.
  int horizon(const Cell* state, int now) const {
    if (tasks_.finite() && density_ > 0.99f)
      return tasks_.length - now;
    float backlog = float(tasks_.longest_visit);
    for (int task = 0; task < tasks_.size; ++task)
      backlog += float(tasks_.duration[task]) * (1 - float(state[task]) * rate_[task]);
    float caught_up = backlog / std::max(1 - density_, 1e-6f);
    float slots_left = tasks_.finite() ? float(tasks_.length - now) : 1e9f;
    return int(std::min(caught_up, slots_left));
  }

  // What the remaining slots cost beyond the least that the tasks pay if none of them starts now.
  int64_t surplus_if_all_wait(const Cell* state, int now, int64_t& work) {
    int64_t surplus = costs_->after(now);
    for (int task = 0; task < tasks_.size; ++task) {
      int visits = rules_.visits_left(state, task);
      bool same_as_previous = !tasks_.first_of_kind(task) && state[task] == state[task - 1] &&
                              visits == rules_.visits_left(state, task - 1);
      if (same_as_previous)
        cost_if_waiting_[task] = cost_if_waiting_[task - 1];
      else
        cost_if_waiting_[task] = visits ? costs_->cheapest(task, visits, now + 1, now + state[task]) : 0;
      surplus -= cost_if_waiting_[task];
      work -= 10 + (same_as_previous ? 0 : state[task] / 2);
    }
    return surplus;
  }

  const SortedTasks& tasks_;
  const Rules<Cell> rules_;
  int spare_slots_;
  Demand demand_;
  std::optional<Costs> costs_;    // with prices
  std::optional<Supply> supply_;  // in covering
  std::vector<Ranked> untried_;
  std::vector<float> rate_;  // 1 / deadline
  std::vector<float> slack_weight_;
  std::vector<float> bias_;
  float density_ = 0;
  std::vector<int> cost_if_waiting_;
  std::vector<int> scratch_;
};

}  // namespace kvisits
