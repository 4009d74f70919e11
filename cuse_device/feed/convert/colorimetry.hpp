// From a file's colour tags to V4L2's labels, and what to do where it has none.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "cscam/pixel/colorimetry.hpp"
#include "feed/decode/frame_source.hpp"

namespace cscam::feed {

struct Labels {
  /// The range is the frame's own, and so is the encoding if the frame is Y'CbCr.
  pixel::Colorimetry colorimetry;
  /// The curve is HLG, and is to become the PQ that the label says.
  bool hlg = false;
  /// If not empty, the ICC profile from which the colours are to become the sRGB that it says.
  std::vector<std::uint8_t> profile;
  /// In cd/m².
  std::optional<double> peak;
  /// One for each thing that will show wrongly.
  std::vector<std::string> warnings;

  bool operator==(const Labels&) const = default;
};

/// What is untagged is sRGB in a picture or an R'G'B' frame; in video, the size tells.
Labels labels_of(const DecodedFrame& shot);

}  // namespace cscam::feed
