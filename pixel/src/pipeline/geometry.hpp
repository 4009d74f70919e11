// Which source pixels make each target pixel.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "colour/treatment.hpp"
#include "pipeline/filter.hpp"

namespace cscam::pixel {

/// One field of the target, made from one field of the source.
struct Pass {
  Parity source;
  Parity target;
  /// For the channels at full resolution, and for chroma; the second only if resampled.
  Filter lines;
  Filter chroma_lines;
};

/// The placement and the scaling filters of one conversion. A Conversion owns it. It does not
/// change after construction, so all of the slice threads read it without a lock.
struct Geometry {
  Geometry(const FrameFormat& source, const FrameFormat& target, const Treatment& treatment,
           const std::optional<Rectangle>& compose);

  /// The picture's place in each field of the target. The rest is border.
  std::uint32_t left = 0;
  std::uint32_t top = 0;
  Size size;

  std::vector<Pass> passes;
  /// If false, each target line is one source line, unfiltered.
  bool resampled = false;
  /// Every pixel is where it was in its field.
  bool unmoved = false;
  /// How many of the target's columns and lines share a chroma sample from the source.
  Subsampling chroma;
  /// As in a pass; empty if the columns stay as they are.
  std::optional<ColumnFilter> columns;
  std::optional<ColumnFilter> chroma_columns;
  /// The text for `Plan::stages`.
  std::vector<std::string> descriptions;
};

}  // namespace cscam::pixel
