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
  /// The shortest that is listed, down to 1/60 s.
  v4l2_fract interval;
};

/// Empty for a device that has no list, such as a capture card, or that makes any mode on request.
std::vector<Mode> list_modes(const client::Device& device);

/// Of the modes that the SPEC allows: in colour, as fast as can be up to 30 fps, and among equals
/// the `current` one, or else an uncompressed one. A size that the SPEC leaves open stays as it is,
/// but the 640x480 in which webcams start becomes the largest up to 1080p that is not jerky.
std::optional<Mode> best_mode(std::span<const Mode> modes, const pixel::Spec& spec,
                              const std::optional<pixel::FrameFormat>& current);

}  // namespace cscam::feed
