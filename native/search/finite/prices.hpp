// Slot prices for a finite instance: the dual of its linear relaxation, smoothed by entropy.
//
// Let each task pick its visits alone, at random, with probability proportional to exp(-price paid).
// The prices sought make every slot hold one visit on average. They minimise the convex function
//     F = sum of prices + sum over tasks of log(sum over its choices of exp(-price paid)),
// which is at least the log of the number of schedules. If the relaxation is infeasible, F has no
// minimum and the prices run off in a direction that proves it. The minimiser is L-BFGS.
#pragma once

#include <deque>

#include "search/finite/occupancy.hpp"
#include "search/tasks.hpp"

namespace kvisits {

class PriceSearch {
 public:
  using Vector = std::vector<double>;

  explicit PriceSearch(SortedTasks tasks)
      : tasks_(std::move(tasks)), length_(tasks_.length), narrow_(tasks_), wide_(tasks_) {
    for (Vector* vector : {&prices_, &trial_, &gradient_, &direction_})
      vector->resize(length_);
    work_ = -4 * int64_t(length_);
  }

  // Found: the prices have settled. Exhausted: no step lowers F any more.
  Outcome run(int64_t work) {
    work_ += work;
    while (work_ > 0 && outcome_ == Outcome::Running) {
      if (next_ == tasks_.size)
        end_trial();
      else if (copies_ == 0)
        begin_trial();
      else
        weigh_visit();
    }
    return outcome_;
  }

  Vector prices() const { return prices_; }
  int iterations() const { return iterations_; }

 private:
  static constexpr size_t kMemory = 12;
  static constexpr double kSettled = 1e-3;
  static constexpr double kNarrowSpan = 150;
  static constexpr double kWidestSpan = 1e6;

  static double dot(const Vector& a, const Vector& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
  }
  static void add(Vector& to, double factor, const Vector& from) {
    for (size_t t = 0; t < to.size(); ++t)
      to[t] += factor * from[t];
  }

  void begin_trial() {
    trial_value_ = std::accumulate(trial_.begin(), trial_.end(), 0.0);
    trial_gradient_.assign(length_, 1.0);
    use_wide_ |= span(trial_) * tasks_.longest_visit > kNarrowSpan;
    if (use_wide_) {
      narrow_.release();
      wide_.set_prices(trial_);
    } else {
      narrow_.set_prices(trial_);
    }
    copies_ = twins(0);
    work_ -= 5 * int64_t(length_);
  }

  // How many tasks from `first` on are the same as it.
  int twins(int first) const {
    int last = first;
    while (tasks_.same_as_next(last))
      ++last;
    return last - first + 1;
  }

  void weigh_visit() {
    std::optional<double> total = use_wide_ ? wide_.subtract(next_, copies_, trial_gradient_, work_)
                                            : narrow_.subtract(next_, copies_, trial_gradient_, work_);
    if (!total)
      return;
    trial_value_ += copies_ * *total;
    next_ += copies_;
    copies_ = next_ < tasks_.size ? twins(next_) : 0;
  }

  static double span(const Vector& values) {
    auto [least, greatest] = std::minmax_element(values.begin(), values.end());
    return *greatest - *least;
  }

  void end_trial() {
    next_ = 0;
    work_ -= 55 * int64_t(length_);
    bool better = iterations_ == 0 || trial_value_ <= value_ + 1e-4 * step_ * dot(gradient_, direction_);
    if (std::isfinite(trial_value_) && better) {
      accept();
    } else {
      step_ *= 0.3;
      if (step_ < 1e-6) {
        if (use_wide_)
          outcome_ = Outcome::Exhausted;
        use_wide_ = true;
        step_ = 1e-2;
      }
    }
    if (span(prices_) * tasks_.longest_visit > kWidestSpan)
      outcome_ = Outcome::Exhausted;
    trial_ = prices_;
    add(trial_, step_, direction_);
  }

  void accept() {
    Pair pair{trial_, trial_gradient_, 0};
    add(pair.step, -1, prices_);
    add(pair.change, -1, gradient_);
    pair.curvature = dot(pair.step, pair.change);
    if (iterations_ > 0 && pair.curvature > 1e-12)
      history_.push_back(std::move(pair));
    ++iterations_;
    if (history_.size() > kMemory)
      history_.pop_front();
    prices_ = trial_;
    gradient_ = trial_gradient_;
    value_ = trial_value_;
    if (dot(gradient_, gradient_) < kSettled * kSettled * length_)
      outcome_ = Outcome::Found;

    std::fill(direction_.begin(), direction_.end(), 0.0);
    add(direction_, -1, gradient_);
    Vector shares(history_.size());
    for (size_t k = history_.size(); k-- > 0;) {
      shares[k] = dot(history_[k].step, direction_) / history_[k].curvature;
      add(direction_, -shares[k], history_[k].change);
    }
    double scale = history_.empty()
                       ? 0.3
                       : history_.back().curvature / dot(history_.back().change, history_.back().change);
    for (double& component : direction_)
      component *= scale;
    for (size_t k = 0; k < history_.size(); ++k)
      add(direction_, shares[k] - dot(history_[k].change, direction_) / history_[k].curvature,
          history_[k].step);
    double longest = 0;
    for (double component : direction_)
      longest = std::max(longest, std::abs(component));
    step_ = std::min(1.0, (10 + span(prices_) / 4) / longest);
  }

  struct Pair {
    Vector step, change;
    double curvature;
  };

  SortedTasks tasks_;
  int length_;
  int iterations_ = 0;
  int next_ = 0;    // the first of the equal tasks in hand
  int copies_ = 0;  // their number; 0 between two trials
  int64_t work_ = 0;
  Occupancy<double> narrow_;
  Occupancy<Wide> wide_;
  bool use_wide_ = false;
  Vector prices_, trial_, gradient_, trial_gradient_, direction_;
  std::deque<Pair> history_;
  double value_ = INFINITY;
  double trial_value_ = 0;
  double step_ = 1;
  Outcome outcome_ = Outcome::Running;
};

}  // namespace kvisits
