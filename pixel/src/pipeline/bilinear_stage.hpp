// The whole chain in one kernel, for scaling 8-bit planar Y'CbCr to a common 8-bit layout.
#pragma once

#include <optional>

#include "kernels/bilinear.hpp"
#include "pipeline/fused_formats.hpp"

namespace cscam::pixel {

/// Does the work of a FusedStage and of the Resampler in one loop, for a planar source whose
/// filters have two taps at most. A Pipeline owns it, and uses it on that pipeline's thread.
class BilinearStage {
 public:
  /// Nothing if no kernel suits. The source's lines must need no mirroring.
  static std::optional<BilinearStage> find(const FrameFormat& source, const FrameFormat& target,
                                           const Geometry& geometry, const Affine& map);

  /// As `Pipeline::run`.
  void run(const Pass& pass, const SourceField& source, const TargetField& target,
           std::size_t first, std::size_t count) const;

 private:
  BilinearStage() = default;

  FusedFormats formats_;
  const Geometry* geometry_ = nullptr;
  BilinearKernels::Kernel kernel_ = nullptr;
  WindowTaps luma_;
  WindowTaps chroma_;
};

}  // namespace cscam::pixel
