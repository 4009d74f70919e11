#include "pipeline/fused_stage.hpp"

namespace cscam::pixel {

std::optional<FusedStage> FusedStage::find(const FrameFormat& source, const FrameFormat& target,
                                           const Geometry& geometry, const Affine& map) {
  const std::optional<FusedEnds> ends = FusedEnds::find(source, target, geometry, map);
  if (!ends) return std::nullopt;
  FusedStage stage;
  stage.ends_ = *ends;
  stage.geometry_ = &geometry;
  stage.kernel_ =
      fused_kernels()
          .convert[static_cast<int>(ends->source.family)][static_cast<int>(ends->target.family)];
  stage.lines_ = {.source_shifted = ends->source.shifted, .target_shifted = ends->target.shifted};
  return stage;
}

void FusedStage::run(const Pass& pass, const SourceField& source, const TargetField& target,
                     std::size_t first, std::size_t count) {
  // Chroma has every line or every other.
  const int source_shift = ends_.source.format->subsampling.vertical - 1;
  const std::size_t source_planes = ends_.source.format->layout->planes;
  const TargetLines picture(*ends_.target.format, target, *geometry_);
  const auto aim = [&](FusedLine& fused, std::size_t line) {
    const std::size_t read = pass.lines.outputs[line].first;
    for (std::size_t plane = 0; plane < source_planes; ++plane) {
      fused.from[plane] = source[plane][plane == 0 ? read : read >> source_shift];
    }
    picture.find(line, fused.to);
  };
  const std::size_t end = first + count;
  aim(lines_.next, first);
  for (std::size_t line = first; line < end; line += 2) {
    lines_.upper = lines_.next;
    aim(lines_.lower, std::min(line + 1, end - 1));
    aim(lines_.next, std::min(line + 2, end - 1));
    kernel_(lines_, ends_.matrix, geometry_->size.width);
  }
}

}  // namespace cscam::pixel
