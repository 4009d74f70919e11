#include "pipeline/fused_stage.hpp"

#include "colour/coding.hpp"
#include "pipeline/fixed_stage.hpp"
#include "pipeline/packing.hpp"

namespace cscam::pixel {
namespace {

struct Connection {
  LayoutFamily family;
  /// The colour channels in the order of memory.
  std::vector<std::size_t> channels;
  bool shifted = false;
};

std::optional<LayoutFamily> family_of(const PixelFormat& format,
                                      const std::vector<Packing>& planes) {
  if (planes[0].kind == Packing::Kind::packed_422) return LayoutFamily::packed_422;
  if (planes[0].kind == Packing::Kind::bytes) {
    return planes[0].step == 3 ? LayoutFamily::triples : LayoutFamily::quads;
  }
  if (planes.size() == 1 || format.depth != 8 || format.subsampling.horizontal != 2) {
    return std::nullopt;
  }
  return planes.size() == 3 ? LayoutFamily::planar : LayoutFamily::semi_planar;
}

std::optional<Connection> connect(const PixelFormat& format) {
  const std::vector<Packing> planes = packings_of(format);
  const std::optional<LayoutFamily> family = family_of(format, planes);
  if (!family) return std::nullopt;
  Connection connection{*family};
  connection.shifted = planes[0].luma_byte != 0 || planes[0].channels[0] >= colour_channels;
  for (const Packing& plane : planes) {
    for (const std::size_t channel : plane.channels) {
      if (channel < colour_channels) connection.channels.push_back(channel);
    }
  }
  return connection;
}

}  // namespace

std::optional<FusedStage> FusedStage::find(const FrameFormat& source, const FrameFormat& target,
                                           const Geometry& geometry, const Affine& map) {
  const std::optional<Connection> from = connect(source.pixel_format());
  const std::optional<Connection> to = connect(target.pixel_format());
  const bool alpha = source.pixel_format().has_alpha && target.pixel_format().has_alpha;
  if (!from || !to || alpha || geometry.size.width < least_direct_width) return std::nullopt;
  const auto matrix =
      to_fixed(map.then(byte_rounding(row_format_of(target))), from->channels, to->channels);
  if (!matrix) return std::nullopt;

  FusedStage stage;
  stage.source_ = &source.pixel_format();
  stage.target_ = &target.pixel_format();
  stage.geometry_ = &geometry;
  stage.kernel_ =
      fused_kernels().convert[static_cast<int>(from->family)][static_cast<int>(to->family)];
  stage.matrix_ = *matrix;
  stage.lines_ = {.source_shifted = from->shifted, .target_shifted = to->shifted};
  return stage;
}

void FusedStage::run(const Pass& pass, const SourceField& source, const TargetField& target,
                     std::size_t first, std::size_t count) {
  // Chroma has every line or every other.
  const int source_shift = source_->subsampling.vertical - 1;
  const int target_shift = target_->subsampling.vertical - 1;
  const std::size_t source_planes = source_->layout->planes;
  const std::size_t target_planes = target_->layout->planes;
  TargetField picture = target;
  for (std::size_t plane = 0; plane < target_planes; ++plane) {
    picture[plane].first = target[plane][plane_rows(*target_, plane, geometry_->top)] +
                           row_bytes(*target_, plane, geometry_->left);
  }

  const auto aim = [&](FusedLine& fused, std::size_t line) {
    const std::size_t read = pass.lines.outputs[line].first;
    for (std::size_t plane = 0; plane < source_planes; ++plane) {
      fused.from[plane] = source[plane][plane == 0 ? read : read >> source_shift];
    }
    for (std::size_t plane = 0; plane < target_planes; ++plane) {
      fused.to[plane] = picture[plane][plane == 0 ? line : line >> target_shift];
    }
  };
  const std::size_t end = first + count;
  aim(lines_.next, first);
  for (std::size_t line = first; line < end; line += 2) {
    lines_.upper = lines_.next;
    aim(lines_.lower, std::min(line + 1, end - 1));
    aim(lines_.next, std::min(line + 2, end - 1));
    kernel_(lines_, matrix_, geometry_->size.width);
  }
}

}  // namespace cscam::pixel
