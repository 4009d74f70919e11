// Between HSV and R'G'B'. `hue_turn` is the number of codes in a full turn.
#pragma once

#include "kernels/rows.hpp"

namespace cscam::pixel {

/// What `to_rgb` gives for 1.0: the product of two bytes needs no division.
inline constexpr double decoded_hsv_white = 255 * 255;

struct HsvKernels {
  /// From bytes to wide samples.
  void (*to_rgb)(Rows, OutputRows, unsigned hue_turn, std::size_t count);
  /// From bytes to bytes.
  void (*from_rgb)(Rows, OutputRows, unsigned hue_turn, std::size_t count);
};

const HsvKernels& hsv_kernels();

}  // namespace cscam::pixel
