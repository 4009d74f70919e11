#pragma once

#include "cscam/pixel/plan.hpp"

namespace cscam::camera {

/// The values of the V4L2 controls and selection rectangles, as a conversion takes them.
struct ControlValues {
  pixel::Adjustments adjustments;
  pixel::Framing framing;
  pixel::JpegQuality quality = pixel::JpegQuality::usual;

  bool operator==(const ControlValues&) const = default;
};

}  // namespace cscam::camera
