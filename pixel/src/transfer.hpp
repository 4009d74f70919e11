// The transfer functions, and the curves that the kernels use in their place.
#pragma once

#include "algebra.hpp"
#include "cscam/pixel/colorimetry.hpp"
#include "curve.hpp"

namespace cscam::pixel {

/// One end of a conversion through linear light.
struct Signal {
  Transfer transfer;
  /// xvYCC: not confined to between 0 and 1.
  bool extended;
};

Signal signal_of(const Colorimetry& colorimetry);

/// The kernels' curves have a toe of slope 1, so each counts light in a unit of its own.
struct CurvePair {
  Curve to_light;
  /// The source's peak light as `to_light` gives it, and the target's as `to_signal` takes it.
  double source_peak;
  double target_peak;
  /// From the first unit to the second.
  double gain;
  Curve to_signal;
};

/// Fits both curves as loosely as a target of `depth` bits allows, given the matrix that light goes
/// through between them. `reach` is the largest magnitude that the source's signal can have.
CurvePair fit_curves(Signal source, double reach, const Affine& mixing, Signal target,
                     unsigned depth);

}  // namespace cscam::pixel
