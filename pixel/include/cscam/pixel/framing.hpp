// Which part of a source is shown, which way up, and where in the target.
#pragma once

#include <cstdint>
#include <optional>

#include "cscam/pixel/frame_format.hpp"

namespace cscam::pixel {

/// In the pixels of a picture, whose lines count both fields.
struct Rectangle {
  std::uint32_t left = 0;
  std::uint32_t top = 0;
  Size size;

  bool operator==(const Rectangle&) const = default;
};

/// Clockwise, in degrees.
enum class Rotation : std::uint16_t { none = 0, quarter = 90, half = 180, three_quarters = 270 };

/// What a picture's size becomes.
constexpr Size rotated(Size size, Rotation rotation) {
  const bool sideways = rotation == Rotation::quarter || rotation == Rotation::three_quarters;
  return sideways ? Size{size.height, size.width} : size;
}

/// Crop, rotation and compose, which apply in this order and before the flips. Each rectangle is
/// first adjusted by `nearest_rectangle`.
struct Framing {
  /// The part of the source to show. If it is empty, all of the source is shown.
  std::optional<Rectangle> crop;
  /// Rotation by 90 or 270 degrees also deinterlaces. Y'CbCr that is not 4:2:0 or 4:4:4 then keeps
  /// 12 bits at most.
  Rotation rotation = Rotation::none;
  /// The part of the target that the picture is stretched to fill; the rest is black. If it is
  /// empty, the picture keeps its aspect ratio and is as large as fits.
  std::optional<Rectangle> compose;

  bool operator==(const Framing&) const = default;
};

/// Adjusts a rectangle so that it is not empty, lies within the picture, and is aligned to the
/// format's subsampling.
CSCAM_PIXEL_API Rectangle nearest_rectangle(const FrameFormat& format, const Rectangle& wanted);

}  // namespace cscam::pixel
