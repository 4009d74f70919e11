// The transfer functions, and the curves that the kernels use in their place.
#pragma once

#include "colour/algebra.hpp"
#include "colour/curve_fit.hpp"
#include "colour/table_fit.hpp"
#include "cscam/pixel/colorimetry.hpp"

namespace cscam::pixel {

/// One end of a conversion through linear light.
struct Signal {
  Transfer transfer;
  /// xvYCC: not confined to between 0 and 1.
  bool extended;
  /// The source is HLG, and `transfer` does not count.
  bool hlg = false;
  /// The target's 1.0 is HDR's reference white, and light is rolled off to it rather than clipped.
  bool tone_mapped = false;
};

/// In cd/m², by ITU-R BT.2408.
inline constexpr double reference_white = 203;

Signal signal_of(const Colorimetry& colorimetry);

/// The kernels' curves have toes of slope 1, which sets the units of signal and light.
struct CurvePair {
  /// What the source's signal must be multiplied by first.
  double gain;
  /// For HLG it gives the square root of three times the scene's light, which the lower half of
  /// that signal is as it stands.
  Curve to_light;
  /// The light of each side's peak.
  double source_peak;
  double target_peak;
  Curve to_signal;
};

/// Fits both curves as loosely as a target of `depth` bits allows, given the matrix that light goes
/// through between them. `reach` is the largest magnitude that the source's signal can have.
CurvePair fit_curves(Signal source, double reach, const Affine& mixing, Signal target,
                     unsigned depth);

struct TablePair {
  OctaveTable first;
  /// Where nothing is mixed, one table goes from signal to signal.
  std::optional<OctaveTable> second;
};

/// Nothing unless, rounding included, they would stay within one 8-bit code.
std::optional<TablePair> fit_tables(Signal source, const Affine& mixing, Signal target);

}  // namespace cscam::pixel
