// What readers see while no producer sends frames.
#pragma once

#include <cstdint>

#include "camera/frame.hpp"
#include "camera/pacing.hpp"

namespace cscam::camera {

struct Placeholder {
  /// `hold` keeps the last frame, and is black until there has been one.
  enum class Kind : std::uint8_t { bars, black, hold, image };

  Kind kind = Kind::bars;
  /// A raw frame, for `Kind::image`.
  FrameRef image;
  pixel::Presentation presentation;
};

/// The format in which placeholders are drawn for a picture of `size`. Zeros are black in it.
pixel::FrameFormat canvas_format(pixel::Size size);

/// Draws 75 % colour bars that drift sideways with time into a frame of `canvas_format`.
void draw_bars(Frame& canvas, Clock::time_point time);

}  // namespace cscam::camera
