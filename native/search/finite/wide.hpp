// A non-negative number with a double's precision and a far wider range: fraction * 2^(256 * scale).
#pragma once

#include <cmath>
#include <utility>

namespace kvisits {

class Wide {
 public:
  Wide(double value = 0) : Wide(value, 0) {}  // NOLINT: converts like a number

  static Wide exp(double power) {
    double scale = std::round(power / kLogStep);
    return {std::exp(power - scale * kLogStep), int(scale)};
  }
  friend double log(Wide x) { return std::log(x.fraction_) + x.scale_ * kLogStep; }

  // For numbers of at most about 1.
  explicit operator double() const { return scale_ == 0 ? fraction_ : scale_ == -1 ? fraction_ / kStep : 0; }

  friend Wide operator*(Wide a, Wide b) { return {a.fraction_ * b.fraction_, a.scale_ + b.scale_}; }
  friend Wide operator/(Wide a, Wide b) { return {a.fraction_ / b.fraction_, a.scale_ - b.scale_}; }
  friend Wide operator+(Wide a, Wide b) {
    if (a.scale_ < b.scale_)
      std::swap(a, b);
    int lower = a.scale_ - b.scale_;
    a.fraction_ += lower == 0 ? b.fraction_ : lower == 1 ? b.fraction_ / kStep : 0;
    return a;
  }

 private:
  static constexpr double kStep = 0x1p256;
  static constexpr double kLogStep = 256 * 0.6931471805599453;
  static constexpr int kZero = -(1 << 28);

  Wide(double fraction, int scale) : fraction_(fraction), scale_(scale) {
    if (fraction_ > 0x1p128) {
      fraction_ /= kStep;
      ++scale_;
    } else if (fraction_ < 0x1p-128) {
      fraction_ *= kStep;
      scale_ = fraction_ == 0 ? kZero : scale_ - 1;
    }
  }

  double fraction_;
  int scale_;
};

}  // namespace kvisits
