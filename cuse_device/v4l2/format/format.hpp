// The model speaks of formats in videodev/'s terms.
#pragma once

#include "cscam/pixel/plan.hpp"
#include "videodev/format.hpp"

namespace cscam::v4l2 {

using videodev::decode;
using videodev::encode;
using videodev::FormatRequest;
using videodev::PlaneSizes;

/// What a client gets.
struct Format : videodev::Format {
  /// For a reader: how the producer's light is brought to these labels.
  pixel::Intent intent = pixel::Intent::look;
  /// For a producer: what its ContentNote said.
  pixel::Content content;
  bool paired = false;
};

}  // namespace cscam::v4l2
