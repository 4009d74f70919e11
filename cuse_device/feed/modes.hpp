// The modes that a camera lists, and choosing among them.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "client/device.hpp"
#include "cscam/pixel/spec.hpp"

namespace cscam::feed {

struct Mode {
  const pixel::PixelFormat* format;
  pixel::Size size;
  /// The shortest frame interval that the camera lists, down to 1/60 s.
  v4l2_fract interval;
};

/// Empty for a device that has no list, such as a capture card, or that makes any mode on request.
std::vector<Mode> list_modes(const client::Device& device);

/// Chooses among the modes that the SPEC allows. It prefers, in this order: colour, a rate up to 24
/// fps, a larger size, a rate up to 30 fps, the `current` pixel format, and no compression. If the
/// SPEC names no size, the current size is kept. The exception is 640x480, in which webcams start:
/// any size up to 1080p may replace that.
std::optional<Mode> best_mode(std::span<const Mode> modes, const pixel::Spec& spec,
                              const std::optional<pixel::FrameFormat>& current);

}  // namespace cscam::feed
