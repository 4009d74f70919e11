// Where high definition begins, for those who must guess the colours of untagged video.
#pragma once

#include "cscam/pixel/frame_format.hpp"

namespace cscam::videodev {

/// Where players draw the line: from 1280 pixels across, or above 576 lines.
constexpr bool is_high_definition(pixel::Size size) {
  return size.width >= 1280 || size.height > 576;
}

}  // namespace cscam::videodev
