// What an intent and the facts about a source come to, for one pair of formats.
#pragma once

#include <optional>

#include "cscam/pixel/plan.hpp"

namespace cscam::pixel {

/// All that a conversion does beyond following the labels.
struct Treatment {
  Treatment(const FrameFormat& source, const FrameFormat& target, const Adjustments& controls,
            const Rendering& rendering);

  /// Whether the same labels on both sides would not mean the same colours.
  bool recolours() const;

  Adjustments adjustments;
  bool hlg;
  /// If light is tone-mapped, its peak in cd/m².
  std::optional<double> tone_peak;
  bool over_black;
  Siting siting;
};

/// The source as the intent takes it. For the look, it has the target's curve and primaries
/// wherever both sides' are ordinary.
FrameFormat as_intended(const FrameFormat& source, const Colorimetry& target, Intent intent);

}  // namespace cscam::pixel
