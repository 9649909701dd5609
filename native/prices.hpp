// Slot prices for a finite instance: the dual of its linear relaxation, smoothed by entropy.
//
// Let each task pick its visits alone, at random, with probability proportional to exp(-price paid).
// The prices sought make every slot hold one visit on average. They minimise the convex function
//     F = sum of prices + sum over tasks of log(sum over its choices of exp(-price paid)),
// which is at least the log of the number of schedules. If the relaxation is infeasible, F has no
// minimum and the prices run off in a direction that proves it. The minimiser is L-BFGS.
#pragma once

#include <deque>
#include <functional>
#include <limits>

#include "window.hpp"

namespace kvisits {

// `Real` holds the weights exp(-price), so its range of exponents bounds the range of the prices.
template <class Real>
class PriceSearch {
 public:
  using Vector = std::vector<double>;

  PriceSearch(Tasks tasks, Vector start)
      : tasks_(std::move(tasks)), length_(tasks_.length), prices_(start), trial_(std::move(start)) {
    int most = *std::max_element(tasks_.visits.begin(), tasks_.visits.end());
    forward_.resize(size_t(most) * length_);
    for (auto* row : {&weight_, &backward_, &later_}) row->resize(length_);
    for (auto* row : {&paid_, &gradient_, &direction_}) row->resize(length_);
  }

  // Found: the prices have settled. Exhausted: no step lowers F any more.
  Outcome run(int64_t work) {
    while (work > 0 && outcome_ == Outcome::Running) {
      if (next_ == 0) begin_trial();
      int first = next_;
      while (!tasks_.last_of_kind(next_) && tasks_.visits[next_ + 1] == tasks_.visits[first]) ++next_;
      ++next_;
      add_tasks(first, next_ - first);
      work -= 100 + int64_t(sizeof(Real)) * 2 * tasks_.visits[first] * length_;
      if (next_ == tasks_.size) next_ = 0, end_trial(), work -= 60 * int64_t(length_);
    }
    return outcome_;
  }

  Vector prices() const { return prices_; }
  int iterations() const { return iterations_; }

 private:
  static constexpr size_t kMemory = 12;
  static constexpr double kSettled = 1e-3, kRange = 0.3 * std::numeric_limits<Real>::max_exponent;
  const Real tiny_ = std::exp(Real(-1.1 * kRange));  // products of two such weights stay normal numbers

  static double dot(const Vector& a, const Vector& b) { return std::inner_product(a.begin(), a.end(), b.begin(), 0.0); }
  static void add(Vector& to, double factor, const Vector& from) {
    for (size_t t = 0; t < to.size(); ++t) to[t] += factor * from[t];
  }

  void begin_trial() {
    trial_value_ = std::accumulate(trial_.begin(), trial_.end(), 0.0);
    trial_gradient_.assign(length_, 1.0);
    weighed_duration_ = 0;
  }

  // weight_[t] = exp(shift_ - price of a visit that starts at t), at most 1.
  void weigh(int duration) {
    weighed_duration_ = duration;
    slide(trial_.data(), length_, paid_.data(), length_, 0, duration - 1, 0.0, std::plus<>());
    int starts = length_ - duration + 1;
    shift_ = *std::min_element(paid_.begin(), paid_.begin() + starts);
    for (int t = 0; t < length_; ++t) weight_[t] = t < starts ? std::exp(Real(std::max(shift_ - paid_[t], -kRange))) : 0;
  }

  // Scale a row to sum to 1 and return its former sum.
  Real normalise(Real* row, int count) const {
    Real sum = std::accumulate(row, row + count, Real(0)), factor = 1 / sum;
    for (int t = 0; t < count; ++t) row[t] = row[t] * factor > tiny_ ? row[t] * factor : 0;
    return sum;
  }

  // Add the terms of `copies` tasks like task i, by a forward and a backward pass over its visits.
  void add_tasks(int i, int copies) {
    int deadline = tasks_.deadline[i], duration = tasks_.duration[i], visits = tasks_.visits[i];
    if (duration != weighed_duration_) weigh(duration);
    auto reach = [&](int visit) { return int(std::min<int64_t>(length_, int64_t(visit + 1) * deadline)); };
    for (int visit = 0; visit < visits; ++visit) {
      Real* row = &forward_[size_t(visit) * length_];
      if (visit == 0) std::fill(row, row + reach(0), 1.0);
      else slide(row - length_, reach(visit - 1), row, reach(visit), -deadline, -duration, Real(0), std::plus<>());
      for (int t = 0, end = reach(visit); t < end; ++t) row[t] *= weight_[t];
      trial_value_ += copies * (std::log(normalise(row, reach(visit))) - shift_);
    }
    for (int visit = visits - 1; visit >= 0; --visit) {
      Real* row = &forward_[size_t(visit) * length_];
      int end = reach(visit);
      if (visit == visits - 1) std::fill(backward_.begin(), backward_.end(), 1.0);
      else slide(later_.data(), reach(visit + 1), backward_.data(), end, duration, deadline, Real(0), std::plus<>());
      for (int t = 0; t < end; ++t) row[t] *= backward_[t], later_[t] = backward_[t] * weight_[t];
      normalise(later_.data(), end);
      if (!(normalise(row, end) > 0)) trial_value_ = NAN;
      for (int held = 0; held < duration; ++held)
        for (int t = 0, stop = std::min(end, length_ - held); t < stop; ++t) trial_gradient_[t + held] -= copies * row[t];
    }
  }

  void end_trial() {
    bool better = iterations_ == 0 || trial_value_ <= value_ + 1e-4 * step_ * dot(gradient_, direction_);
    if (std::isfinite(trial_value_) && better) {
      accept();
    } else if ((step_ *= 0.3) < 1e-6) {
      outcome_ = Outcome::Exhausted;
    }
    trial_ = prices_;
    add(trial_, step_, direction_);
  }

  void accept() {
    Pair pair{trial_, trial_gradient_, 0};
    add(pair.step, -1, prices_), add(pair.change, -1, gradient_);
    pair.curvature = dot(pair.step, pair.change);
    if (iterations_++ > 0 && pair.curvature > 1e-12) history_.push_back(std::move(pair));
    if (history_.size() > kMemory) history_.pop_front();
    prices_ = trial_, gradient_ = trial_gradient_, value_ = trial_value_;
    if (dot(gradient_, gradient_) < kSettled * kSettled * length_) outcome_ = Outcome::Found;

    std::fill(direction_.begin(), direction_.end(), 0.0);
    add(direction_, -1, gradient_);
    Vector shares(history_.size());
    for (size_t k = history_.size(); k-- > 0;)
      add(direction_, -(shares[k] = dot(history_[k].step, direction_) / history_[k].curvature), history_[k].change);
    double scale = history_.empty() ? 0.3 : history_.back().curvature / dot(history_.back().change, history_.back().change);
    for (double& component : direction_) component *= scale;
    for (size_t k = 0; k < history_.size(); ++k)
      add(direction_, shares[k] - dot(history_[k].change, direction_) / history_[k].curvature, history_[k].step);
    double longest = 0;
    for (double component : direction_) longest = std::max(longest, std::abs(component));
    step_ = std::min(1.0, kRange / 30 / longest);
  }

  struct Pair {
    Vector step, change;
    double curvature;
  };

  Tasks tasks_;
  int length_, next_ = 0, iterations_ = 0, weighed_duration_ = 0;
  Vector prices_, trial_, gradient_, trial_gradient_, direction_, paid_;
  std::vector<Real> weight_, forward_, backward_, later_;
  std::deque<Pair> history_;
  double value_ = INFINITY, trial_value_ = 0, step_ = 1, shift_ = 0;
  Outcome outcome_ = Outcome::Running;
};

}  // namespace kvisits
