// The accuracy bounds of docs/formats-and-colour.md, and the errors of a frame against them.
#pragma once

#include "reference/format.hpp"

namespace cscam::reference {

struct Bound {
  double worst = 0;
  /// The limit for 99.8 % of samples.
  double usual = 0;
  /// Errors count in codes of this depth, or of the target's if that is smaller.
  int depth = 16;
  bool unbiased = false;
};

Bound bound_for(const Format& source, const Format& target, const Controls& controls);

struct Errors {
  double worst = 0;
  /// Where the worst one is.
  std::string place;
  std::size_t samples = 0;
  /// Samples that are off by more than Bound::usual.
  std::size_t unusual = 0;
  /// The mean error of the channel where it is furthest from zero.
  double bias = 0;

  bool has_few_unusual() const { return unusual <= (samples + 499) / 500; }
  /// Meaningful on some thousands of varied pixels.
  bool has_no_bias() const { return bias >= -0.1 && bias <= 0.1; }
  std::string summary() const;
};

/// What one frame should become.
class Expectation {
 public:
  Expectation(const Format& source, ByteSpan frame, Format target, const Controls& controls = {});

  const Bound& bound() const { return bound_; }
  Errors errors_of(ByteSpan frame) const;

 private:
  Format target_;
  Bound bound_;
  Samples codes_;
};

}  // namespace cscam::reference
