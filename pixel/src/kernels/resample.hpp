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
  /// A group of this many outputs finds its taps by one shuffle of a window of eight samples.
  static constexpr std::size_t group = 4;
  static constexpr std::size_t window = 8;
  /// The tables are padded to a multiple of this many outputs.
  static constexpr std::size_t padding = 16;

  std::size_t outputs = 0;
  std::size_t tap_pairs = 0;
  /// In bytes: of each group's window, or without shuffles of each output's first tap.
  std::vector<std::int32_t> offsets;
  /// Four bytes for each output; empty if some group's taps lie too far apart.
  std::vector<std::uint8_t> shuffles;
  /// As `[pair][output][2]`.
  std::vector<std::int16_t> weights;
};

struct ResampleKernels {
  /// The index is whether the rows are wide. `sums` has four bytes for each sample.
  std::array<void (*)(const RowTaps&, std::uint8_t* sums, std::uint8_t* to, std::size_t count), 2>
      blend_rows;
  /// These two give wide samples, and work only on scratch rows.
  void (*blend_columns)(const std::uint8_t* from, const ColumnTaps&, std::uint8_t* to);
  void (*keep_columns)(const std::uint8_t* from, std::uint8_t* to, std::size_t count);
};

const ResampleKernels& resample_kernels();

}  // namespace cscam::pixel
