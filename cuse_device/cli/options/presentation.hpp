// Reads the values of --fit and --background. Both functions throw UsageError.
#pragma once

#include <string_view>

#include "cscam/pixel/framing.hpp"

namespace cscam::cli {

pixel::Fit parse_fit(std::string_view text);

/// Takes the spellings of CSS and of FFmpeg: a name, hexadecimal digits after `#`, `0x` or nothing,
/// `rgb()` and `hsl()`. The colour must be opaque.
pixel::Colour parse_colour(std::string_view text);

}  // namespace cscam::cli
