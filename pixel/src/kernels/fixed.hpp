// Affine maps to bytes in 16-bit fixed point, with chroma repeated or averaged on the way.
#pragma once

#include "kernels/rows.hpp"

namespace cscam::pixel {

/// Output i is `offsets[i]` plus the sum of `weights[i][k] * (input k - 128)`, rounded down.
/// The first input's term is added last, and only that addition may overflow.
struct FixedMatrix {
  static constexpr int sum_bits = 6;
  static constexpr int weight_bits = sum_bits + 7;

  std::array<std::array<std::int16_t, colour_channels>, colour_channels> weights{};
  std::array<std::int16_t, colour_channels> offsets{};
};

/// Named for the channels that they read and write. Each takes `lines` lines of a band, and
/// `count` is the length of an output row.
struct FixedKernels {
  using Kernel = void (*)(const Rows* from, const OutputRows* to, std::size_t lines,
                          const FixedMatrix&, std::size_t count);

  /// A sample for a sample, line by line.
  std::array<Kernel, max_channels> one_channel;
  Kernel chroma_to_chroma;
  Kernel all_to_luma;
  Kernel all_to_all;
  /// From half-width chroma, which all the lines share.
  Kernel halved_to_luma;
  Kernel halved_to_all;
  /// To one line of chroma, from the mean of the lines. The index is the base 2 logarithm of how
  /// many columns make one.
  std::array<Kernel, 3> chroma_to_blocks;
  std::array<Kernel, 3> all_to_blocks;
};

const FixedKernels& fixed_kernels(bool wide_input);

}  // namespace cscam::pixel
