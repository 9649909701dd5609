// Where a task's visits fall when it picks them alone, with probability proportional to exp(-price paid).
#pragma once

#include <functional>
#include <optional>
#include <type_traits>

#include "search/finite/wide.hpp"
#include "search/tasks.hpp"
#include "search/window.hpp"

namespace kvisits {

// `Real` holds the weights. A double is quicker than Wide, and serves while the prices span little.
template <class Real>
class Occupancy {
 public:
  explicit Occupancy(const SortedTasks& tasks) : tasks_(tasks), length_(tasks.length) {}

  void set_prices(const std::vector<double>& prices) {
    prices_ = &prices;
    weighed_duration_ = 0;
    forward_.resize(size_t(*std::max_element(tasks_.visits.begin(), tasks_.visits.end())) * length_);
    for (auto* row : {&weight_, &backward_, &later_})
      row->resize(length_);
    paid_.resize(length_);
  }

  // Give back the tables.
  void release() {
    for (auto* row : {&weight_, &forward_, &backward_, &later_})
      std::vector<Real>().swap(*row);
    std::vector<double>().swap(paid_);
  }

  // Take `copies` times the task's chance of holding each slot off `room`, by a forward and a backward pass
  // over its visits. Each call does one visit, and the last returns the log of the task's total weight,
  // which is not finite if the numbers ran out of range.
  std::optional<double> subtract(int task, int copies, std::vector<double>& room, int64_t& work) {
    int visits = tasks_.visits[task];
    if (tasks_.duration[task] != weighed_duration_) {
      weigh(tasks_.duration[task]);
      work -= 10 * int64_t(length_);
    }
    work -= 50 + kWorkPerSlot * length_;
    if (step_ < visits)
      go_forward(task, step_);
    else
      go_back(task, 2 * visits - 1 - step_, copies, room);
    if (++step_ < 2 * visits && !std::isnan(total_))
      return std::nullopt;
    step_ = 0;
    return std::exchange(total_, 0);
  }

 private:
  static constexpr int64_t kWorkPerSlot = std::is_same_v<Real, Wide> ? 22 : 6;

  // The slots in which this visit of the task can start.
  int reach(int task, int visit) const {
    return int(std::min<int64_t>(length_, int64_t(visit + 1) * tasks_.deadline[task]));
  }

  void go_forward(int task, int visit) {
    using std::log;
    Real* row = &forward_[size_t(visit) * length_];
    int end = reach(task, visit);
    if (visit == 0)
      std::fill(row, row + end, Real(1));
    else
      slide(row - length_, reach(task, visit - 1), row, end, -tasks_.deadline[task], -tasks_.duration[task],
            Real(0), std::plus<>());
    for (int t = 0; t < end; ++t)
      row[t] = row[t] * weight_[t];
    total_ += log(normalise(row, end)) - shift_;
  }

  void go_back(int task, int visit, int copies, std::vector<double>& room) {
    using std::log;
    Real* row = &forward_[size_t(visit) * length_];
    int end = reach(task, visit);
    int duration = tasks_.duration[task];
    if (visit == tasks_.visits[task] - 1)
      std::fill(backward_.begin(), backward_.end(), Real(1));
    else
      slide(later_.data(), reach(task, visit + 1), backward_.data(), end, duration, tasks_.deadline[task],
            Real(0), std::plus<>());
    for (int t = 0; t < end; ++t) {
      row[t] = row[t] * backward_[t];
      later_[t] = backward_[t] * weight_[t];
    }
    normalise(later_.data(), end);
    if (!std::isfinite(log(normalise(row, end)))) {
      total_ = NAN;
      return;
    }
    // A slot is held if the visit starts in it or in the duration before, so one running sum serves all.
    double held = 0;
    int stop = std::min(end + duration - 1, length_);
    for (int t = 0; t < stop; ++t) {
      double starts = t < end ? double(row[t]) : 0;
      double ends = t >= duration ? double(row[t - duration]) : 0;
      held = duration == 1 ? starts : held + (starts - ends);
      room[t] -= copies * held;
    }
  }

  // weight_[t] = exp(shift_ - price of a visit that starts at t), at most 1.
  void weigh(int duration) {
    weighed_duration_ = duration;
    slide(prices_->data(), length_, paid_.data(), length_, 0, duration - 1, 0.0, std::plus<>());
    int starts = length_ - duration + 1;
    shift_ = *std::min_element(paid_.begin(), paid_.begin() + starts);
    std::fill(weight_.begin() + starts, weight_.end(), Real(0));
    for (int t = 0; t < starts; ++t) {
      if constexpr (std::is_same_v<Real, Wide>)
        weight_[t] = Wide::exp(shift_ - paid_[t]);
      else
        weight_[t] = std::exp(shift_ - paid_[t]);
    }
  }

  // Scale a row to sum to 1 and return its former sum. Doubles whose products would be subnormal, and slow,
  // go to 0.
  static Real normalise(Real* row, int count) {
    Real sum = std::accumulate(row, row + count, Real(0));
    Real factor = Real(1) / sum;
    for (int t = 0; t < count; ++t) {
      row[t] = row[t] * factor;
      if constexpr (!std::is_same_v<Real, Wide>)
        row[t] = row[t] > 1e-150 ? row[t] : 0;
    }
    return sum;
  }

  const SortedTasks& tasks_;
  const std::vector<double>* prices_ = nullptr;
  int length_;
  int weighed_duration_ = 0;
  int step_ = 0;  // of the task in hand: its visits forward, and then back
  double shift_ = 0;
  double total_ = 0;
  std::vector<double> paid_;
  std::vector<Real> weight_, forward_, backward_, later_;
};

}  // namespace kvisits
