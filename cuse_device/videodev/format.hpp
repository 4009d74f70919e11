// struct v4l2_format, single- or multi-planar, in our terms: for drivers and applications alike.
#pragma once

#include <linux/videodev2.h>

#include <array>
#include <cstdint>

#include "cscam/pixel/frame_format.hpp"

namespace cscam::videodev {

/// `sizeimage` for each plane.
using PlaneSizes = std::array<std::uint32_t, pixel::max_planes>;

/// What the other side says, with no value checked yet.
struct FormatRequest {
  pixel::Fourcc fourcc{};
  pixel::Size size;
  /// ANY and unknown values are read as `none`.
  pixel::Field field = pixel::Field::none;
  std::size_t plane_count = 1;
  pixel::Strides strides{};
  PlaneSizes sizes{};
  pixel::ColorimetryRequest colour;
  bool set_csc = false;

  bool operator==(const FormatRequest&) const = default;
};

/// What we say.
struct Format {
  pixel::FrameFormat frame;
  PlaneSizes sizes{};
  bool set_csc = false;
  /// A compressed format is called sRGB, since codecs may not put other labels beside
  /// V4L2_COLORSPACE_JPEG.
  bool of_codec = false;
};

FormatRequest decode(const v4l2_format& format);

/// Every byte that says nothing is zero.
v4l2_format encode(const Format& format, std::uint32_t type);

}  // namespace cscam::videodev
