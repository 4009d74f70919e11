// The general way to convert colour: any recipe, in single precision, a tile at a time.
#pragma once

#include "recipe.hpp"

namespace cscam::pixel {

class FloatingStage {
 public:
  FloatingStage(const RowFormat& from, const RowFormat& to, const Recipe& recipe,
                std::size_t width);

  /// Points the colour channels of `result` at their new rows. Its alpha must be the target's.
  void run(const Band& from, const OutputBand& space, std::size_t lines, Band& result);

 private:
  struct ThroughLight {
    Curve to_light;
    FloatMatrix mixing;
    Curve to_signal;
  };
  using Step =
      std::variant<FloatMatrix, ThroughLight, Curve, SignedGains, ToHsv, WrapHue, Premultiply>;

  void add(const Recipe::Step& step);

  void run_tile(const Rows* from, const OutputRows* space, const std::uint8_t* alpha, std::size_t x,
                std::size_t count);

  const FloatingKernels* kernels_ = &floating_kernels();
  std::size_t width_;
  /// The target's chroma block.
  Subsampling block_;
  FloatingKernels::Enter enter_;
  Entry entry_{};
  std::vector<Step> steps_;
  FloatingKernels::Leave leave_;
  FloatingKernels::LeaveBlocks leave_blocks_;
  FloatMatrix exit_;
  Scratch tile_;
};

}  // namespace cscam::pixel
