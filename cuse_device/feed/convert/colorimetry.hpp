// Translates a file's colour tags to V4L2 colorimetry, and notes what V4L2 cannot express.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "cscam/pixel/colorimetry.hpp"
#include "feed/decode/frame_source.hpp"

namespace cscam::feed {

struct SourceColour {
  /// The range is the frame's own, and so is the encoding if the frame is Y'CbCr.
  pixel::Colorimetry colorimetry;
  /// The transfer function is HLG. V4L2 has no value for that, so `colorimetry` states PQ. The
  /// Normaliser converts the frame to PQ, unless the camera can be told that it is HLG.
  bool hlg = false;
  /// If this ICC profile is not empty, the Normaliser converts the frame from it to sRGB, which is
  /// what `colorimetry` states.
  std::vector<std::uint8_t> profile;
  /// The peak luminance, in cd/m².
  std::optional<double> peak;
  /// A message for each tag that will be shown wrongly.
  std::vector<std::string> warnings;

  bool operator==(const SourceColour&) const = default;
};

/// An untagged still image or R'G'B' frame is taken as sRGB. For untagged video, the frame size
/// decides.
SourceColour source_colour_of(const DecodedFrame& decoded);

}  // namespace cscam::feed
