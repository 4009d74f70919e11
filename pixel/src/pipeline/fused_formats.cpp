#include "pipeline/fused_formats.hpp"

#include "colour/coding.hpp"
#include "pipeline/fixed_stage.hpp"
#include "pipeline/packing.hpp"

namespace cscam::pixel {
namespace {

struct OrderedLayout {
  FusedFormats::Layout layout;
  /// The colour channels in the order of memory.
  std::vector<std::size_t> channels;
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

std::optional<OrderedLayout> ordered_layout_of(const PixelFormat& format) {
  const std::vector<Packing> planes = packings_of(format);
  const std::optional<LayoutFamily> family = family_of(format, planes);
  if (!family) return std::nullopt;
  OrderedLayout ordered{{&format, *family}};
  ordered.layout.shifted = planes[0].luma_byte != 0 || planes[0].channels[0] >= colour_channels;
  for (const Packing& plane : planes) {
    for (const std::size_t channel : plane.channels) {
      if (channel < colour_channels) ordered.channels.push_back(channel);
    }
  }
  return ordered;
}

}  // namespace

std::optional<FusedFormats> FusedFormats::find(const FrameFormat& source, const FrameFormat& target,
                                               const Geometry& geometry, const Affine& map) {
  const std::optional<OrderedLayout> from = ordered_layout_of(source.pixel_format());
  const std::optional<OrderedLayout> to = ordered_layout_of(target.pixel_format());
  const bool alpha = source.pixel_format().has_alpha && target.pixel_format().has_alpha;
  if (!from || !to || alpha || geometry.size.width < least_direct_width) return std::nullopt;
  const auto matrix =
      to_fixed(map.then(byte_rounding(row_format_of(target))), from->channels, to->channels);
  if (!matrix) return std::nullopt;
  return FusedFormats{from->layout, to->layout, *matrix};
}

TargetLines::TargetLines(const PixelFormat& format, const TargetField& field,
                         const Geometry& geometry)
    : picture_(field),
      planes_(format.layout->planes),
      chroma_shift_(format.subsampling.vertical - 1) {
  for (std::size_t plane = 0; plane < planes_; ++plane) {
    picture_[plane].first = field[plane][plane_rows(format, plane, geometry.top)] +
                            row_bytes(format, plane, geometry.left);
  }
}

}  // namespace cscam::pixel
