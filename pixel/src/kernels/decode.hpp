// Kernels that turn samples which cannot be filtered or mixed into wide ones which can.
#pragma once

#include "kernels/rows.hpp"

namespace cscam::pixel {

/// Three wide Bayer lines, each with a readable sample beyond either end.
struct BayerLines {
  const std::uint8_t* above;
  const std::uint8_t* middle;
  const std::uint8_t* below;
  /// Whether the middle line's even samples are the green ones.
  bool green_first;
};

/// The nominal range of straight colour, in 8-bit codes, and the code that alpha scales towards.
struct AlphaRange {
  std::array<float, colour_channels> zero;
  std::array<float, colour_channels> low;
  std::array<float, colour_channels> high;
  /// The byte that means opaque, which is also the mask of alpha's bits.
  std::uint8_t opaque;
};

struct DecodeKernels {
  /// Gives rows of the middle line's own colour, of green and of the other colour. The index is
  /// whether the samples' two lowest bits count.
  std::array<void (*)(BayerLines, OutputRows, std::size_t count), 2> demosaic;
  void (*widen)(const std::uint8_t* from, std::uint8_t* to, std::size_t count);
  void (*unpremultiply)(Rows, OutputRows, const AlphaRange&, std::size_t count);
};

const DecodeKernels& decode_kernels();

}  // namespace cscam::pixel
