#pragma once

#include "cscam/pixel/plan.hpp"

namespace cscam::camera {

/// What controls and selections make of each picture.
struct ControlValues {
  pixel::Adjustments adjustments;
  pixel::Framing framing;
  pixel::JpegQuality quality = pixel::JpegQuality::usual;

  bool operator==(const ControlValues&) const = default;
};

}  // namespace cscam::camera
