// How a frame format's values are coded as samples.
#pragma once

#include "colour/algebra.hpp"
#include "cscam/pixel/frame_format.hpp"
#include "kernels/decode.hpp"
#include "kernels/rows.hpp"

namespace cscam::pixel {

/// A frame's rows once unpacked. Grey is given a coding for the neutral chroma that it implies.
RowFormat row_format_of(const FrameFormat& format);

/// From values to samples, counted in 8-bit codes.
Affine to_samples(const RowFormat& rows);

/// Packing truncates samples to the format's depth. Adding this offset first makes it round
/// instead.
double rounding_offset(const RowFormat& rows, std::size_t channel);

/// For the fixed-point kernels, which round down: adds that offset and half a code.
Affine byte_rounding(const RowFormat& rows);

AlphaRange alpha_range(const RowFormat& rows);

}  // namespace cscam::pixel
