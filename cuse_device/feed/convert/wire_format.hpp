// Chooses the V4L2 pixel format in which decoded frames go to the camera, and packs them into it.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>

#include "cscam/pixel/frame_format.hpp"
#include "feed/libav.hpp"

namespace cscam::feed {

/// A row of a static table that pairs an FFmpeg pixel format with a V4L2 one.
struct WireFormat {
  /// The format that swscale is asked to produce.
  AVPixelFormat layout;
  pixel::Fourcc fourcc;
  /// Some versions of swscale cannot write the V4L2 format, so `pack` interleaves it from planar
  /// `layout`. There is a string for each V4L2 plane, with a digit for each 16-bit word that names
  /// its source plane: "0102" is Y Cb Y Cr. The strings are empty if both formats have the same
  /// bytes.
  std::array<std::string_view, 2> words = {};

  const pixel::PixelFormat& format() const { return *pixel::find_format(fourcc); }
  void pack(const AVFrame& frame, std::span<std::uint8_t> to) const;
};

struct WireFormatNeeds {
  pixel::Size size;
  bool rgb = false;
  int least_depth = 8;
};

/// Returns the wire format that loses the least of `layout`.
const WireFormat& choose_wire_format(AVPixelFormat layout, const WireFormatNeeds& needs);

}  // namespace cscam::feed
