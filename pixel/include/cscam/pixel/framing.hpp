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
  /// The part of the target that the picture is stretched to fill; the rest is background. If it
  /// is empty, the picture keeps its aspect ratio, and `Presentation::fit` places it.
  std::optional<Rectangle> compose;

  bool operator==(const Framing&) const = default;
};

/// What happens to a picture whose shape is not the target's. The names are CSS's `object-fit`.
enum class Fit : std::uint8_t {
  /// All of the picture is shown, between borders.
  contain,
  /// The picture is cropped about its centre, so that it fills the target or `Framing::compose`.
  cover,
};

/// An opaque colour, in sRGB's 8-bit codes.
struct Colour {
  std::uint8_t red = 0;
  std::uint8_t green = 0;
  std::uint8_t blue = 0;

  bool operator==(const Colour&) const = default;
};

enum class Scaling : std::uint8_t {
  /// Bilinear.
  smooth,
  /// Keeps hard edges, such as a QR code's. It enlarges by repeating the nearest pixel, and shrinks
  /// by averaging the area that each pixel covers.
  sharp,
};

/// How a picture is fitted to a target of another size or shape.
struct Presentation {
  Fit fit = Fit::contain;
  /// The colour of borders, and of what shows through a picture that has `Content::over_black`.
  Colour background;
  Scaling scaling = Scaling::smooth;

  bool operator==(const Presentation&) const = default;
};

/// Adjusts a rectangle so that it is not empty, lies within the picture, and is aligned to the
/// format's subsampling.
CSCAM_PIXEL_API Rectangle nearest_rectangle(const FrameFormat& format, const Rectangle& wanted);

}  // namespace cscam::pixel
