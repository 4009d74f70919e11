// The two passes of a separable filter. Between them samples are 16-bit and centred on zero.
#pragma once

#include <vector>

#include "kernels/rows.hpp"

namespace cscam::pixel {

/// A filter's weights add up to exactly 2 to this power.
inline constexpr int weight_bits = 14;

/// Two taps of a vertical filter. A longer one carries its sums from each such pair to the next.
struct RowTaps {
  std::array<const std::uint8_t*, 2> rows;
  std::array<std::int16_t, 2> weights;
  bool first;
  bool last;
};

/// A horizontal filter, arranged for taking two taps at a time.
struct ColumnTaps {
  /// The tables are padded to a multiple of this many outputs.
  static constexpr std::size_t padding = 32;

  /// Gives wide samples, and works only on scratch rows. The tables are laid out for this kernel.
  void (*blend)(const std::uint8_t* from, const ColumnTaps&, std::uint8_t* to) = nullptr;
  std::size_t outputs = 0;
  std::size_t tap_pairs = 0;
  /// In bytes: of each window, or without shuffles of each output's first tap.
  std::vector<std::int32_t> offsets;
  /// For each output, the places of the four bytes of its first two taps in its window.
  Scratch shuffles;
  /// A row for each pair of taps, with two 16-bit weights for each output.
  Scratch weights;
};

struct ResampleKernels {
  /// The index is whether the rows are wide. `sums` has four bytes for each sample.
  std::array<void (*)(const RowTaps&, std::uint8_t* sums, std::uint8_t* to, std::size_t count), 2>
      blend_rows;
  /// A window is the most that one shuffle can reach. It serves one output for each four bytes.
  std::size_t window_bytes;
  /// For filters in which the outputs of each window find their first two taps inside it.
  decltype(ColumnTaps::blend) blend_near_columns;
  decltype(ColumnTaps::blend) blend_far_columns;
  /// Gives wide samples, and works only on scratch rows.
  void (*keep_columns)(const std::uint8_t* from, std::uint8_t* to, std::size_t count);
};

const ResampleKernels& resample_kernels();

}  // namespace cscam::pixel
