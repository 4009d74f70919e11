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
  /// The sample that means opaque, which is also the mask of alpha's bits.
  std::uint16_t opaque;
  bool wide;
};

/// What a transparent picture is laid over.
struct Backdrop {
  /// Its distance from `AlphaRange::zero`, in 8-bit codes.
  std::array<float, colour_channels> colour;
  /// Whether the picture has been multiplied by its alpha already.
  bool premultiplied;
};

struct DecodeKernels {
  /// Gives rows of the middle line's own colour, of green and of the other colour. The index is
  /// whether the samples' two lowest bits count.
  std::array<void (*)(BayerLines, OutputRows, std::size_t count), 2> demosaic;
  void (*widen)(const std::uint8_t* from, std::uint8_t* to, std::size_t count);

  /// The index of the rest is whether the rows that they take are wide.
  std::array<void (*)(Rows, OutputRows, const AlphaRange&, std::size_t count), 2> unpremultiply;
  std::array<void (*)(Rows, OutputRows, const AlphaRange&, const Backdrop&, std::size_t count), 2>
      lay_over;
  /// To the nearest wide sample.
  std::array<void (*)(const std::uint8_t* from, std::uint8_t* to, float gain, float offset,
                      std::size_t count),
             2>
      rescale;
};

const DecodeKernels& decode_kernels();

}  // namespace cscam::pixel
