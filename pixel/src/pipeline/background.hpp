// The background colour, in the terms of a source or a target.
#pragma once

#include <cstdint>
#include <vector>

#include "colour/algebra.hpp"
#include "colour/treatment.hpp"

namespace cscam::pixel {

/// A frame of `format` that has only the background's colour.
std::vector<std::uint8_t> background_frame(const FrameFormat& format, const Treatment& treatment);

/// The background as R', G' and B', or as Y', Cb and Cr, whichever `format` has, with its
/// colorimetry. White has a Y' of 1.
Vector background_values(const FrameFormat& format, const Treatment& treatment);

}  // namespace cscam::pixel
