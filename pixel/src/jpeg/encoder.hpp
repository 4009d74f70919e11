// Compresses planar Y'CbCr to baseline JPEG, for a Plan with a compressed target.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "cscam/pixel/plan.hpp"

namespace cscam::pixel {

/// A libjpeg compressor for one size and quality. A Plan owns it, and uses it on the thread that
/// calls `Plan::run`.
class JpegEncoder {
 public:
  JpegEncoder(Size size, JpegQuality quality);
  JpegEncoder(JpegEncoder&&) noexcept;
  JpegEncoder& operator=(JpegEncoder&&) noexcept;
  ~JpegEncoder();

  /// What `encode` takes: sRGB, BT.601, full range, as YM16, or as YM24 if the width is odd.
  const FrameFormat& input_format() const;

  /// Returns the frame's length, or 0 if it does not fit. Allocates nothing.
  std::size_t encode(const ConstFrameView& picture, std::span<std::uint8_t> frame) noexcept;

 private:
  struct Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace cscam::pixel
