// The general way to convert colour: any recipe, in single precision, a tile at a time.
#pragma once

#include <optional>

#include "colour/recipe.hpp"
#include "pipeline/lookahead.hpp"

namespace cscam::pixel {

/// Applies any Recipe to a band of rows. It has a scratch tile, so only the thread of the Pipeline
/// that owns it may use it.
class FloatingStage {
 public:
  FloatingStage(const RowFormat& from, const RowFormat& to, const Recipe& recipe,
                std::size_t width);

  /// Computes the target's colour channels. `alpha` has the target's alpha rows.
  void run(const Band& from, const OutputBand& space, std::size_t lines, const Band& alpha,
           Lookahead& lookahead);

 private:
  struct Step {
    /// At most one of these comes first.
    std::optional<FloatMatrix> matrix;
    std::optional<Mixing> mixing;
    Recipe::Operation operation;
  };

  void run_tile(const Rows* from, const OutputRows* space, const std::uint8_t* alpha, std::size_t x,
                std::size_t count, Lookahead& lookahead);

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
