// The source and target formats, as FusedStage and BilinearStage need them.
#pragma once

#include <optional>

#include "colour/algebra.hpp"
#include "kernels/fused.hpp"
#include "pipeline/geometry.hpp"

namespace cscam::pixel {

/// The two layouts, and the matrix between their channels in the order of memory.
struct FusedFormats {
  struct Layout {
    const PixelFormat* format = nullptr;
    LayoutFamily family{};
    /// Whether the first channel is in the second byte, as in UYVY and XRGB.
    bool shifted = false;
  };

  /// Nothing if a layout, the picture's width or the map does not suit the fused kernels.
  static std::optional<FusedFormats> find(const FrameFormat& source, const FrameFormat& target,
                                          const Geometry& geometry, const Affine& map);

  Layout source;
  Layout target;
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
