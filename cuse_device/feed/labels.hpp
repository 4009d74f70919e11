// From FFmpeg's colour tags to V4L2's labels.
#pragma once

#include <string>
#include <vector>

#include "cscam/pixel/colorimetry.hpp"
#include "feed/libav.hpp"

namespace cscam::feed {

struct Labels {
  /// The range is the frame's own, and so is the encoding if the frame is Y'CbCr.
  pixel::Colorimetry colorimetry;
  /// One for each tag that V4L2 cannot express.
  std::vector<std::string> warnings;
};

/// What is untagged is sRGB in a picture or an R'G'B' frame; in video, the size tells.
Labels labels_of(const AVFrame& frame, bool is_picture);

}  // namespace cscam::feed
