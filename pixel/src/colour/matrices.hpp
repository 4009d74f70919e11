// The colour matrices, each derived from the figures of its standard.
#pragma once

#include "colour/algebra.hpp"
#include "cscam/pixel/plan.hpp"

namespace cscam::pixel {

/// From linear light in one set of primaries to another. To or from RAW it changes nothing.
Affine change_primaries(Colorspace from, Colorspace to);

/// Kr, Kg and Kb.
Vector luma_weights(Encoding encoding);
Affine rgb_to_ycbcr(Encoding encoding);

bool changes_colour(const Adjustments& adjustments);
/// From Y'CbCr to Y'CbCr.
Affine picture_controls(const Adjustments& adjustments);

}  // namespace cscam::pixel
