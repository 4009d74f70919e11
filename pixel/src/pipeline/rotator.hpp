// Turns a frame on its side, plane by plane.
#pragma once

#include <vector>

#include "cscam/pixel/framing.hpp"
#include "format/fields.hpp"

namespace cscam::pixel {

/// Throws std::invalid_argument if a line would become longer than the largest stride.
class Rotator {
 public:
  /// `format` itself if its samples can simply be moved. Otherwise a progressive one with a colour
  /// for each pixel, to convert it to first.
  static FrameFormat turnable(const FrameFormat& format);

  /// By a quarter or three. `source` must be turnable.
  Rotator(const FrameFormat& source, Rotation rotation);

  const FrameFormat& result_format() const { return format_; }
  /// The result lasts until the next call.
  ConstFrameView run(const SourceField& source);

 private:
  Rotation rotation_;
  FrameFormat format_;
  std::vector<std::uint8_t> result_;
};

}  // namespace cscam::pixel
