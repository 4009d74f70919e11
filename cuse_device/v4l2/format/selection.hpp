// The geometry of S_SELECTION: which rectangle a request gets, under its constraint flags.
#pragma once

#include <linux/videodev2.h>

#include <cstdint>

#include "cscam/pixel/framing.hpp"

namespace cscam::v4l2 {

/// A rectangle within the picture, on the edges of the format's subsampling. Its edges move outward
/// under V4L2_SEL_FLAG_GE and inward under V4L2_SEL_FLAG_LE. With neither, its corner and its size
/// are rounded down.
pixel::Rectangle adjust_selection(const pixel::FrameFormat& format, const v4l2_rect& wanted,
                                  std::uint32_t flags);

/// Whether `adjusted` covers `wanted` if the flags have GE, and lies within it if they have LE.
bool meets_constraints(const pixel::Rectangle& adjusted, const v4l2_rect& wanted,
                       std::uint32_t flags);

v4l2_rect to_rect(const pixel::Rectangle& rectangle);

}  // namespace cscam::v4l2
