// What the stages that do the whole chain in one kernel need to know of their source and target.
#pragma once

#include <optional>

#include "colour/algebra.hpp"
#include "kernels/fused.hpp"
#include "pipeline/geometry.hpp"

namespace cscam::pixel {

struct FusedEnds {
  struct End {
    const PixelFormat* format = nullptr;
    LayoutFamily family{};
    /// Whether the first channel is in the second byte, as in UYVY and XRGB.
    bool shifted = false;
  };

  /// Nothing if a layout, the picture's width or the map does not suit such a kernel.
  static std::optional<FusedEnds> find(const FrameFormat& source, const FrameFormat& target,
                                       const Geometry& geometry, const Affine& map);

  End source;
  End target;
  FixedMatrix matrix;
};

/// Finds the picture's lines in one field of a target that belongs to a LayoutFamily.
class TargetLines {
 public:
  TargetLines(const PixelFormat& format, const TargetField& field, const Geometry& geometry);

  void find(std::size_t line, TargetRows& rows) const {
    rows[0] = picture_[0][line];
    for (std::size_t plane = 1; plane < planes_; ++plane)
      rows[plane] = picture_[plane][line >> chroma_shift_];
  }

 private:
  TargetField picture_;
  std::size_t planes_;
  /// Chroma has every line or every other.
  int chroma_shift_;
};

}  // namespace cscam::pixel
