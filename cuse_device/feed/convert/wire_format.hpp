// The V4L2 format in which a decoded frame travels, and putting it into that.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>

#include "cscam/pixel/frame_format.hpp"
#include "feed/libav.hpp"

namespace cscam::feed {

struct WireFormat {
  /// What swscale is asked for.
  AVPixelFormat layout;
  pixel::Fourcc fourcc;
  /// For a layout that not every swscale can write: which of the layout's planes the words of each
  /// of V4L2's come from, in turn. Empty where the two have the same bytes.
  std::array<std::string_view, 2> words = {};

  const pixel::PixelFormat& format() const { return *pixel::find_format(fourcc); }
  void pack(const AVFrame& frame, std::span<std::uint8_t> to) const;
};

struct WireFormatNeeds {
  pixel::Size size;
  bool rgb = false;
  int least_depth = 8;
};

/// The one that loses least of `layout`.
const WireFormat& choose_wire_format(AVPixelFormat layout, const WireFormatNeeds& needs);

}  // namespace cscam::feed
