// From rows to bytes by way of linear light, in 16-bit fixed point and one pass.
#pragma once

#include "kernels/fixed.hpp"
#include "kernels/octave_table.hpp"

namespace cscam::pixel {

struct FixedLight {
  /// To R'G'B' in sums where 256 codes are 1.
  FixedMatrix entry;
  OctaveTable first;
  /// Whether the primaries change. If false, `first` does the work of both tables.
  bool mixes;
  /// Since white stays white, a channel gains these shares of its differences from the next
  /// channel and from the one after that. They have 15 fractional bits.
  std::array<std::array<std::int16_t, 2>, colour_channels> mixing;
  OctaveTable second;
  /// Takes a table's output as it is, and so sees it between codes 128 and 256.
  FixedMatrix exit;
  /// The target's chroma block: at most 2 by 2.
  Subsampling block;
};

struct LightKernels {
  /// Converts the lines of one row of blocks.
  using Kernel = void (*)(const FixedLight&, const Rows* from, const OutputRows* to,
                          std::size_t count);
  /// As `[the rows are wide][their chroma is half-width]`.
  std::array<std::array<Kernel, 2>, 2> convert;
};

const LightKernels& light_kernels();

}  // namespace cscam::pixel
