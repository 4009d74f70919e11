// Filters along one axis. Repeating chroma, deinterlacing, flipping, scaling and averaging chroma
// are all linear, so one filter does whichever of them are needed.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "cscam/pixel/framing.hpp"
#include "format/fields.hpp"
#include "kernels/resample.hpp"

namespace cscam::pixel {

/// Lengths are in pixels of the picture, with both its fields.
struct Axis {
  /// Where a sample that two pixels share lies.
  enum class Site : std::uint8_t { between, first, second };

  std::uint32_t source_length;
  std::uint32_t target_length;
  bool flipped = false;
  /// The one field that is read, and the one that is made.
  std::optional<Parity> source_field;
  std::optional<Parity> target_field;
  /// The last pixel is repeated to the target's length, and nothing is scaled.
  bool extends = false;
  Scaling scaling = Scaling::smooth;
  Site site = Site::between;
};

struct Filter {
  struct Output {
    /// The first source sample, and how many follow it.
    std::uint32_t first;
    std::uint32_t taps;
    /// Where its weights begin.
    std::uint32_t weights;
  };
  std::vector<Output> outputs;
  std::vector<std::int16_t> weights;
  std::size_t most_taps = 0;
};

/// A source sample covers `source_block` pixels, and an output `target_block`.
Filter make_filter(const Axis& axis, std::uint32_t source_block, std::uint32_t target_block);

/// A horizontal filter, with the tables by which the Resampler's kernels apply it.
struct ColumnFilter {
  explicit ColumnFilter(Filter columns);

  Filter filter;
  ColumnTaps taps;
};

}  // namespace cscam::pixel
