#include "pipeline/fused_stage.hpp"

namespace cscam::pixel {

std::optional<FusedStage> FusedStage::find(const FrameFormat& source, const FrameFormat& target,
                                           const Geometry& geometry, const Affine& map) {
  const std::optional<FusedFormats> formats = FusedFormats::find(source, target, geometry, map);
  if (!formats) return std::nullopt;
  FusedStage stage;
  stage.formats_ = *formats;
  stage.geometry_ = &geometry;
  stage.kernel_ = fused_kernels().convert[static_cast<int>(formats->source.family)]
                                         [static_cast<int>(formats->target.family)];
  stage.lines_ = {.source_shifted = formats->source.shifted,
                  .target_shifted = formats->target.shifted};
  return stage;
}

void FusedStage::run(const Pass& pass, const SourceField& source, const TargetField& target,
                     std::size_t first, std::size_t count) {
  // Chroma has every line or every other.
  const int source_shift = formats_.source.format->subsampling.vertical - 1;
  const std::size_t source_planes = formats_.source.format->layout->planes;
  const TargetLines picture(*formats_.target.format, target, *geometry_);
  const auto set_rows = [&](FusedLine& fused, std::size_t line) {
    const std::size_t read = pass.lines.outputs[line].first;
    for (std::size_t plane = 0; plane < source_planes; ++plane) {
      fused.from[plane] = source[plane][plane == 0 ? read : read >> source_shift];
    }
    picture.find(line, fused.to);
  };
  const std::size_t end = first + count;
  set_rows(lines_.next, first);
  for (std::size_t line = first; line < end; line += 2) {
    lines_.upper = lines_.next;
    set_rows(lines_.lower, std::min(line + 1, end - 1));
    set_rows(lines_.next, std::min(line + 2, end - 1));
    kernel_(lines_, formats_.matrix, geometry_->size.width);
  }
}

}  // namespace cscam::pixel
