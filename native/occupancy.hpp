// Where a task's visits fall when it picks them alone, with probability proportional to exp(-price paid).
#pragma once

#include <functional>
#include <type_traits>

#include "wide.hpp"
#include "window.hpp"

namespace kvisits {

// `Real` holds the weights. A double is quicker than Wide, and serves while the prices span little.
template <class Real>
class Occupancy {
 public:
  explicit Occupancy(const Tasks& tasks) : tasks_(tasks), length_(tasks.length) {}

  void set_prices(const std::vector<double>& prices) {
    prices_ = &prices, weighed_duration_ = 0;
    forward_.resize(size_t(*std::max_element(tasks_.visits.begin(), tasks_.visits.end())) * length_);
    for (auto* row : {&weight_, &backward_, &later_}) row->resize(length_);
    paid_.resize(length_);
  }

  // Take `copies` times task i's chance of holding each slot off `room`, by a forward and a backward pass
  // over its visits. Returns the log of its total weight, which is not finite if the numbers ran out of
  // range.
  double subtract(int i, int copies, std::vector<double>& room) {
    using std::log;
    int deadline = tasks_.deadline[i], duration = tasks_.duration[i], visits = tasks_.visits[i];
    if (duration != weighed_duration_) weigh(duration);
    auto reach = [&](int visit) { return int(std::min<int64_t>(length_, int64_t(visit + 1) * deadline)); };
    double total = 0;
    for (int visit = 0; visit < visits; ++visit) {
      Real* row = &forward_[size_t(visit) * length_];
      if (visit == 0)
        std::fill(row, row + reach(0), Real(1));
      else
        slide(row - length_, reach(visit - 1), row, reach(visit), -deadline, -duration, Real(0),
              std::plus<>());
      for (int t = 0, end = reach(visit); t < end; ++t) row[t] = row[t] * weight_[t];
      total += log(normalise(row, reach(visit))) - shift_;
    }
    for (int visit = visits - 1; visit >= 0; --visit) {
      Real* row = &forward_[size_t(visit) * length_];
      int end = reach(visit);
      if (visit == visits - 1)
        std::fill(backward_.begin(), backward_.end(), Real(1));
      else
        slide(later_.data(), reach(visit + 1), backward_.data(), end, duration, deadline, Real(0),
              std::plus<>());
      for (int t = 0; t < end; ++t) row[t] = row[t] * backward_[t], later_[t] = backward_[t] * weight_[t];
      normalise(later_.data(), end);
      if (!std::isfinite(log(normalise(row, end)))) return NAN;
      for (int held = 0; held < duration; ++held)
        for (int t = 0, stop = std::min(end, length_ - held); t < stop; ++t)
          room[t + held] -= copies * double(row[t]);
    }
    return total;
  }

 private:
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
    Real sum = std::accumulate(row, row + count, Real(0)), factor = Real(1) / sum;
    for (int t = 0; t < count; ++t) {
      row[t] = row[t] * factor;
      if constexpr (!std::is_same_v<Real, Wide>) row[t] = row[t] > 1e-150 ? row[t] : 0;
    }
    return sum;
  }

  const Tasks& tasks_;
  const std::vector<double>* prices_ = nullptr;
  int length_, weighed_duration_ = 0;
  double shift_ = 0;
  std::vector<double> paid_;
  std::vector<Real> weight_, forward_, backward_, later_;
};

}  // namespace kvisits
