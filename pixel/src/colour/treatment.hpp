// Resolves the intent, the picture controls, the Content and the Presentation for one pair of
// formats.
#pragma once

#include <optional>

#include "cscam/pixel/plan.hpp"

namespace cscam::pixel {

/// Everything that a conversion does beyond converting between the two colorimetries.
struct Treatment {
  Treatment(const FrameFormat& source, const FrameFormat& target, const Adjustments& controls,
            const Rendering& rendering, const Presentation& presented = {});

  /// Whether colours change even if both sides have the same colorimetry.
  bool recolours() const;

  Adjustments adjustments;
  Presentation presentation;
  Intent intent;
  bool hlg;
  /// If light is tone-mapped, its peak in cd/m².
  std::optional<double> tone_peak;
  bool over_black;
  Siting siting;
};

/// Returns the format that the source is treated as having. With `Intent::look`, it takes the
/// target's transfer function and primaries wherever both sides are ordinary SDR.
FrameFormat as_intended(const FrameFormat& source, const Colorimetry& target, Intent intent);

}  // namespace cscam::pixel
