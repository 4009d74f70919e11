// Scaling, a FixedMatrix and packing in one loop, for planar bytes and a filter of 2 x 2 taps.
#pragma once

#include "kernels/fused.hpp"

namespace cscam::pixel {

/// The horizontal filter, with an entry for each vector of outputs in the order that the kernel
/// makes them.
///
/// Such a vector comes from a *window*, which is one vector of a source row. A shuffle reaches only
/// within a block of 16 bytes, so each block first picks four 32-bit lanes from the window.
struct WindowTaps {
  static constexpr std::size_t block_bytes = 16;
  /// Each weight is stored in two bytes, as `coarse + fine / 2^fine_bits`. The two weights of an
  /// output add up to `2^coarse_bits`.
  static constexpr int coarse_bits = 6;
  static constexpr int fine_bits = 7;

  /// The rows of `tables`. `lanes` has the indices of the lanes that each block picks. The other
  /// three have a byte for each tap: its place in its block, and the two parts of its weight.
  enum Table : std::uint8_t { lanes, shuffles, coarse, fine, table_count };

  /// Where each window starts.
  std::vector<std::int32_t> offsets;
  Scratch tables;
  /// False if every fine part is 0, as it is for 3:2 and 2:1.
  bool has_fine_weights = false;
};

/// The vertical filter, for one line of one plane.
struct RowPair {
  const std::uint8_t* upper;
  const std::uint8_t* lower;
  /// The lower row's weight, as a fraction of 2^15. The upper row has the rest.
  std::int16_t lower_weight;
};

struct BilinearLine {
  std::array<RowPair, colour_channels> from;
  TargetRows to;
};

struct BilinearLines {
  BilinearLine current;
  /// This one is only prefetched.
  BilinearLine next;
  /// A row as wide as the target is made two vectors at a time, and each of their blocks has four
  /// even outputs and then four odd ones. Half-width chroma is made in order.
  const WindowTaps* luma;
  const WindowTaps* chroma;
  /// As in FusedLines.
  bool target_shifted;
};

struct BilinearKernels {
  /// Writes `lines.current`. It scales chroma directly to the target's subsampling. It makes
  /// `vector_bytes` pixels at a time, and its last step overlaps the one before.
  using Kernel = void (*)(const BilinearLines& lines, const FixedMatrix&, std::size_t count);

  std::size_t vector_bytes;
  /// The index is the target's family.
  std::array<Kernel, family_count> scale;
};

const BilinearKernels& bilinear_kernels();

}  // namespace cscam::pixel
