// The whole chain in one kernel, for an affine map between two of the common 8-bit layouts.
#pragma once

#include <optional>

#include "pipeline/fused_formats.hpp"

namespace cscam::pixel {

/// Reads, converts and writes in one loop, in place of the Reader, the colour stage and the Writer.
/// A Pipeline owns it, and uses it on that pipeline's thread.
class FusedStage {
 public:
  /// Nothing if no kernel suits. The source's lines must need no filtering, mirroring or decoding.
  static std::optional<FusedStage> find(const FrameFormat& source, const FrameFormat& target,
                                        const Geometry& geometry, const Affine& map);

  /// As `Pipeline::run`.
  void run(const Pass& pass, const SourceField& source, const TargetField& target,
           std::size_t first, std::size_t count);

 private:
  FusedStage() = default;

  FusedFormats formats_;
  const Geometry* geometry_ = nullptr;
  FusedKernels::Kernel kernel_ = nullptr;
  FusedLines lines_{};
};

}  // namespace cscam::pixel
