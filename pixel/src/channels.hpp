// The numbering of channels, which the format table and the kernels share.
#pragma once

#include <cstddef>

namespace cscam::pixel {

/// Channels are Y' Cb Cr, R' G' B' or H S V, and then alpha.
inline constexpr std::size_t colour_channels = 3;
inline constexpr std::size_t alpha_channel = 3;
inline constexpr std::size_t max_channels = 4;

}  // namespace cscam::pixel
