// The quick way to convert colour: one affine map, to bytes, in fixed point.
#pragma once

#include <optional>
#include <span>

#include "colour/algebra.hpp"
#include "kernels/decode.hpp"
#include "kernels/fixed.hpp"
#include "pipeline/lookahead.hpp"

namespace cscam::pixel {

using Channels = std::span<const std::size_t>;

/// The given columns and rows of a map; alpha's are the first. Nothing if they are beyond 16-bit
/// arithmetic.
std::optional<FixedMatrix> to_fixed(const Affine& map, Channels inputs, Channels outputs);

/// Applies one affine map to a band of rows, for colour or for alpha. A Pipeline owns it, and uses
/// it on that pipeline's thread.
class FixedStage {
 public:
  /// Nothing if the map is beyond 16-bit arithmetic, or would have to compute deep samples.
  static std::optional<FixedStage> for_colour(const RowFormat& from, const RowFormat& to,
                                              const Affine& map, std::size_t width);
  static FixedStage for_alpha(const RowFormat& from, const RowFormat& to, std::size_t width);

  /// Points the channels that it changes at their new rows, and leaves the others as they are.
  void run(const Band& from, const OutputBand& space, std::size_t lines, Band& result,
           Lookahead& lookahead) const;

 private:
  /// One kernel's work, which is repeated every `period` lines on `lines` of them.
  struct Job {
    FixedKernels::Kernel kernel;
    Channels inputs;
    Channels outputs;
    std::size_t count;
    std::size_t period = 1;
    std::size_t lines = 1;
    FixedMatrix matrix;
  };

  /// Alpha for a deep target is beyond 16-bit arithmetic.
  struct DeepAlpha {
    decltype(DecodeKernels::rescale)::value_type kernel;
    float gain;
    float offset;
    std::size_t count;
  };

  std::vector<Job> jobs_;
  std::optional<DeepAlpha> deep_alpha_;
};

}  // namespace cscam::pixel
