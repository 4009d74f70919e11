// What the look intent takes a source to be.
#pragma once

#include "cscam/pixel/frame_format.hpp"

namespace cscam::pixel {

/// The source, with the target's curve and primaries wherever both sides' are ordinary.
FrameFormat taken_as_alike(const FrameFormat& source, const Colorimetry& target);

}  // namespace cscam::pixel
