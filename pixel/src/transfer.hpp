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

/// The source's peak as a multiple of the target's.
double light_scale(Signal source, Signal target);

struct CurvePair {
  /// To linear light on the target's scale.
  Curve to_light;
  Curve to_signal;
};

/// Fits both curves as loosely as a target of `depth` bits allows, given the matrix that light goes
/// through between them. `reach` is the largest magnitude that the source's signal can have.
CurvePair fit_curves(Signal source, double reach, const Affine& mixing, Signal target,
                     unsigned depth);

}  // namespace cscam::pixel
