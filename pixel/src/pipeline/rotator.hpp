// Rotates a frame by 90 or 270 degrees, plane by plane.
#pragma once

#include <vector>

#include "cscam/pixel/framing.hpp"
#include "format/fields.hpp"

namespace cscam::pixel {

/// Rotates frames into a buffer of its own. A Plan owns it, and uses it on the thread that calls
/// `Plan::run`.
class Rotator {
 public:
  /// Returns `format` if rotating it only moves samples. Otherwise it returns a progressive format
  /// without subsampling, to which the caller must convert the frame first.
  static FrameFormat rotatable(const FrameFormat& format);

  /// `rotation` is 90 or 270 degrees, and `source` is a result of `rotatable`. Throws
  /// std::invalid_argument if a line would become longer than the largest stride.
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
