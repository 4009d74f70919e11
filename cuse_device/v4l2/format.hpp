// The model speaks of formats in videodev/'s terms.
#pragma once

#include "videodev/format.hpp"

namespace cscam::v4l2 {

using videodev::decode;
using videodev::encode;
using videodev::Format;
using videodev::FormatRequest;
using videodev::PlaneSizes;

}  // namespace cscam::v4l2
