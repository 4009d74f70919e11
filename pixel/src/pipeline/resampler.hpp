// Filters a reader's rows to the target's size, first down and then across.
#pragma once

#include "pipeline/geometry.hpp"
#include "pipeline/reader.hpp"

namespace cscam::pixel {

/// Applies the Geometry's filters, one output row at a time. A Pipeline owns it, and uses it on
/// that pipeline's thread.
class Resampler {
 public:
  /// How many of the reader's slots it takes for no row to be unpacked twice.
  static std::size_t slots_for(const Geometry& geometry);

  Resampler(const Geometry& geometry, const RowFormat& rows, std::size_t source_width);

  /// One wide row, which lasts until the same channel is made for the same line of a band.
  const std::uint8_t* row(Reader& reader, const Pass& pass, std::size_t channel, std::size_t line,
                          std::size_t band_line);

 private:
  const ResampleKernels* kernels_ = &resample_kernels();
  const Geometry* geometry_;
  RowFormat rows_;
  std::size_t source_width_;
  std::size_t slots_;
  Scratch sums_;
  Scratch blended_;
  Scratch space_;
};

}  // namespace cscam::pixel
