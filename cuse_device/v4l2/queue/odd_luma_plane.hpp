// Frames of an odd size, from a producer that ignores how S_FMT has rounded it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "v4l2/format/negotiation.hpp"

namespace cscam::v4l2 {

/// The luma plane of a planar format. FFmpeg gives it an odd size as it is, where S_FMT rounds that
/// up to the subsampling. Both round the chroma planes up, so only this plane differs. It is a
/// value that never changes.
class OddLumaPlane {
 public:
  /// Empty unless S_FMT has done no more than round up the size of such a format.
  static std::optional<OddLumaPlane> of(const ClientFormatState& client);

  /// How much shorter a frame is that has this plane.
  std::size_t missing_bytes() const { return stride_ * rows_ - odd_stride_ * odd_rows_; }
  /// Gives such a frame the rounded size, in place. The last column and the last row are repeated.
  void pad(std::span<std::uint8_t> frame) const;

 private:
  OddLumaPlane(const pixel::FrameFormat& rounded, pixel::Size odd);

  std::size_t stride_;
  std::size_t rows_;
  std::size_t sample_bytes_;
  std::size_t odd_stride_;
  std::size_t odd_rows_;
};

}  // namespace cscam::v4l2
