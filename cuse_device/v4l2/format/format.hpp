// The driver's format types, which extend those of videodev/.
#pragma once

#include "videodev/content.hpp"
#include "videodev/format.hpp"

namespace cscam::v4l2 {

using videodev::decode;
using videodev::encode;
using videodev::FormatRequest;
using videodev::PlaneSizes;

/// A client's negotiated format.
struct Format : videodev::Format {
  /// For a reader: how frames are converted to this format's transfer function and primaries.
  pixel::Intent intent = pixel::Intent::look;
  /// For a producer: what it sent with VIDIOC_CSCAM_CONTENT.
  videodev::Content content;
  bool paired = false;
};

}  // namespace cscam::v4l2
