#include "pipeline/geometry.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cscam/pixel/spec.hpp"
#include "format/window.hpp"

namespace cscam::pixel {
namespace {

std::vector<std::optional<Parity>> fields_to_make(Field target) {
  if (target == Field::none) return {std::nullopt};
  if (target == Field::top) return {Parity::top};
  if (target == Field::bottom) return {Parity::bottom};
  return {Parity::top, Parity::bottom};
}

std::optional<Parity> field_to_read(Field source, std::optional<Parity> made, bool flipped) {
  if (source == Field::none) return std::nullopt;
  if (source == Field::top) return Parity::top;
  if (source == Field::bottom) return Parity::bottom;
  if (made) return (made == Parity::top) != flipped ? Parity::top : Parity::bottom;
  const bool bottom_first = source == Field::interlaced_bt || source == Field::sequential_bt;
  return bottom_first ? Parity::bottom : Parity::top;
}

/// Whether every run of `run` lines takes its chroma from one row.
bool shares_chroma(const Filter& lines, std::size_t run, std::size_t source_block) {
  const auto& outputs = lines.outputs;
  for (std::size_t line = 0; line < outputs.size(); ++line) {
    if (outputs[line].first / source_block != outputs[line - line % run].first / source_block) {
      return false;
    }
  }
  return outputs.size() % run == 0;
}

}  // namespace

Geometry::Geometry(const FrameFormat& source, const FrameFormat& target, const Treatment& treatment,
                   const std::optional<Rectangle>& compose) {
  const Adjustments& adjustments = treatment.adjustments;
  const bool extends = !compose && is_rounded_up(source, target);
  const std::uint32_t fields = target.field() == Field::none ? 1 : 2;
  const Size from = source.picture_size();
  const Size whole = target.picture_size();
  Rectangle place{.size = whole};
  if (compose) {
    place = nearest_rectangle(target, *compose);
  } else if (!extends && treatment.presentation.fit == Fit::contain) {
    place = fitted_rectangle(target, from);
  }
  const Size to = place.size;
  size = {to.width, to.height / fields};
  left = place.left;
  top = place.top / fields;

  const Scaling scaling = treatment.presentation.scaling;
  std::vector<Axis> axes;
  resampled = from.width != to.width || treatment.siting != Siting::centre;
  for (const std::optional<Parity> made : fields_to_make(target.field())) {
    const bool flipped = adjustments.flip_vertical;
    const std::optional<Parity> read = field_to_read(source.field(), made, flipped);
    axes.push_back({from.height, to.height, flipped, read, made, extends, scaling});
    passes.push_back(
        {read.value_or(Parity::top), made.value_or(Parity::top), make_filter(axes.back(), 1, 1)});
    resampled = resampled || passes.back().lines.most_taps > 1;
  }
  unmoved = !resampled && from == whole && to == whole && lines_per_field(source) == size.height &&
            !adjustments.flip_vertical && !adjustments.flip_horizontal;

  const Subsampling source_chroma = channel_subsampling(source.pixel_format(), 1);
  const Subsampling target_chroma = channel_subsampling(target.pixel_format(), 1);
  if (resampled) {
    chroma = {std::min({source_chroma.horizontal, target_chroma.horizontal, std::uint8_t{2}}),
              std::min(source_chroma.vertical, target_chroma.vertical)};
    for (std::size_t i = 0; i < passes.size(); ++i) {
      if (treatment.siting == Siting::top_left && source.field() == Field::none)
        axes[i].site = Axis::Site::first;
      passes[i].chroma_lines = make_filter(axes[i], source_chroma.vertical, chroma.vertical);
    }
    Axis across{.source_length = from.width,
                .target_length = to.width,
                .extends = extends,
                .scaling = scaling};
    // The reader has mirrored the rows by now.
    if (treatment.siting != Siting::centre)
      across.site = adjustments.flip_horizontal ? Axis::Site::second : Axis::Site::first;
    if (from.width != to.width) columns.emplace(make_filter(across, 1, 1));
    if (from.width != to.width || source_chroma.horizontal != chroma.horizontal) {
      chroma_columns.emplace(make_filter(across, source_chroma.horizontal, chroma.horizontal));
    }
  } else {
    chroma = {source_chroma.horizontal, std::max(target_chroma.vertical, std::uint8_t{2})};
    for (const Pass& pass : passes) {
      while (!shares_chroma(pass.lines, chroma.vertical, source_chroma.vertical)) {
        chroma.vertical /= 2;
      }
    }
  }

  if (source.field() != target.field()) {
    descriptions.push_back(target.field() == Field::none
                               ? "deinterlace"
                               : fmt::format("field order {} to {}", to_string(source.field()),
                                             to_string(target.field())));
  }
  if (adjustments.flip_horizontal) descriptions.emplace_back("flip horizontally");
  if (adjustments.flip_vertical) descriptions.emplace_back("flip vertically");
  if (treatment.siting != Siting::centre) descriptions.emplace_back("interpolate chroma");
  if (from != to && extends) {
    descriptions.emplace_back("repeat the edge");
  } else if (from != to) {
    descriptions.push_back(
        fmt::format("scale {}x{} to {}x{}", from.width, from.height, to.width, to.height));
  }
  if (to != whole) descriptions.emplace_back("add borders");
}

}  // namespace cscam::pixel
