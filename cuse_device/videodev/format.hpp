// Converts struct v4l2_format, single- or multi-planar, to and from cscam's types. Both the driver
// and its clients use it.
#pragma once

#include <linux/videodev2.h>

#include <array>
#include <cstdint>

#include "cscam/pixel/frame_format.hpp"

namespace cscam::videodev {

/// `sizeimage` for each plane.
using PlaneSizes = std::array<std::uint32_t, pixel::max_planes>;

/// A decoded v4l2_format, whose values have not been checked yet.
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

/// A valid format, ready to be encoded as a v4l2_format.
struct Format {
  pixel::FrameFormat frame;
  PlaneSizes sizes{};
  bool set_csc = false;
  /// The format belongs to a memory-to-memory device. A compressed one then reports its real
  /// colorspace, such as sRGB, because a codec may not combine V4L2_COLORSPACE_JPEG with other
  /// colorimetry values.
  bool of_m2m_device = false;
};

FormatRequest decode(const v4l2_format& format);

/// Unused and reserved bytes of the result are zero.
v4l2_format encode(const Format& format, std::uint32_t type);

}  // namespace cscam::videodev
