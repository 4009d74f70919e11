// struct v4l2_format, single- or multi-planar, in the model's terms.
#pragma once

#include <linux/videodev2.h>

#include <array>
#include <cstdint>

#include "cscam/pixel/frame_format.hpp"

namespace cscam::v4l2 {

/// `sizeimage` for each plane.
using PlaneSizes = std::array<std::uint32_t, pixel::max_planes>;

/// What a client asks for, with no value checked yet.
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
};

/// What a client gets.
struct Format {
  pixel::FrameFormat frame;
  PlaneSizes sizes{};
  bool set_csc = false;
};

FormatRequest decode(const v4l2_format& format);

/// Every byte that says nothing is zero.
v4l2_format encode(const Format& format, std::uint32_t type);

/// GStreamer finds out which colorspaces a node has by sending each TRY_FMT reply back with another
/// colorspace. The other labels in it are then our words, not its own, and belong to the old one.
class Probes {
 public:
  /// What a TRY_FMT request means.
  FormatRequest interpret(const v4l2_format& request);
  void record(const v4l2_format& reply) { reply_ = reply; }

 private:
  /// The last request that was not an echo, and the last reply.
  v4l2_format original_{};
  v4l2_format reply_{};
};

}  // namespace cscam::v4l2
