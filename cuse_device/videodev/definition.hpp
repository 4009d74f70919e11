// The size at which video counts as high definition, for guessing the colorimetry of untagged
// video.
#pragma once

#include "cscam/pixel/frame_format.hpp"

namespace cscam::videodev {

/// Where players draw the line: from 1280 pixels across, or above 576 lines.
constexpr bool is_high_definition(pixel::Size size) {
  return size.width >= 1280 || size.height > 576;
}

}  // namespace cscam::videodev
