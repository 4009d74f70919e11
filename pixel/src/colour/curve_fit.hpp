// Fits a Curve, which the kernels can evaluate quickly, to a function.
#pragma once

#include <functional>

#include "kernels/curve.hpp"

namespace cscam::pixel {

struct CurveRequest {
  /// Smooth between `knee` and `high`, and equal to its argument below the knee.
  std::function<double(double)> function;
  /// The error allowed where the function has the given value.
  std::function<double(double)> tolerance;
  double knee = 0;
  double high = 1;
  bool mirrored = false;
  bool allow_rough_root = false;
};

/// The cheapest form that keeps within the tolerance, or failing that the one that comes nearest.
Curve fit_curve(const CurveRequest& request);

}  // namespace cscam::pixel
