#include "pipeline/pipeline.hpp"

#include "colour/coding.hpp"
#include "pipeline/background.hpp"

namespace cscam::pixel {
namespace {

constexpr std::size_t neutral_row = 0;
constexpr std::size_t opaque_row = 1;

std::size_t band_lines_for(const FrameFormat& target) {
  return std::max<std::size_t>(2, target.pixel_format().subsampling.vertical);
}

std::optional<Backdrop> backdrop_for(const FrameFormat& source, const Treatment& treatment) {
  Backdrop backdrop{.premultiplied = source.colorimetry().premultiplied};
  // Premultiplied colour is what shows over black.
  if (!treatment.over_black ||
      (backdrop.premultiplied && treatment.presentation.background == Colour{}))
    return std::nullopt;
  const Vector values = background_values(source, treatment);
  const RowFormat rows = row_format_of(source);
  for (std::size_t channel = 0; channel < colour_channels; ++channel)
    backdrop.colour[channel] = static_cast<float>(values[channel] * rows.coding[channel].scale);
  return backdrop;
}

Reader::Options reading(const FrameFormat& source, const FrameFormat& target,
                        const Treatment& treatment, const Geometry& geometry) {
  const RowFormat from = row_format_of(source);
  const RowFormat to = row_format_of(target);
  const bool untouched = !geometry.resampled && !treatment.recolours() && from.model == to.model &&
                         same_transfer_and_primaries(source.colorimetry(), target.colorimetry());
  const bool same_codes = untouched && source.colorimetry() == target.colorimetry() &&
                          from.chroma.horizontal == to.chroma.horizontal &&
                          from.coding[alpha_channel].bits == to.coding[alpha_channel].bits;
  return {
      .decode_hsv = from.model == ColourModel::hsv && !untouched,
      .unpremultiply = source.colorimetry().premultiplied && !same_codes && !treatment.over_black,
      .backdrop = backdrop_for(source, treatment),
      .repeat_chroma = from.chroma.horizontal == 4 && !geometry.resampled && !same_codes,
      .mirror = treatment.adjustments.flip_horizontal,
      .slots = geometry.resampled ? Resampler::slots_for(geometry) : band_lines_for(target)};
}

bool needs_premultiplying(const FrameFormat& source, const FrameFormat& target,
                          const Reader::Options& options) {
  const Colorimetry& wanted = target.colorimetry();
  if (source.colorimetry().premultiplied) return wanted.premultiplied && options.unpremultiply;
  // An opaque picture only needs the clamp to the nominal range, which may be that of the codes.
  const bool clamped_anyway =
      target.pixel_format().model == ColourModel::rgb && wanted.quantization == Quantization::full;
  return wanted.premultiplied && (source.pixel_format().has_alpha || !clamped_anyway);
}

}  // namespace

Pipeline::Pipeline(const FrameFormat& source, const FrameFormat& target, const Treatment& treatment,
                   const Geometry& geometry)
    : geometry_(&geometry),
      band_lines_(band_lines_for(target)),
      reader_(source, reading(source, target, treatment, geometry)),
      rows_(reader_.rows()),
      constants_(2, std::size_t{2} * geometry.size.width),
      writer_(target, geometry.left, geometry.size.width,
              target.pixel_format().model == ColourModel::hsv && rows_.model != ColourModel::hsv) {
  rows_.chroma.vertical = geometry.chroma.vertical;
  if (geometry.resampled) {
    resampler_.emplace(geometry, reader_.rows(), source.size().width);
    rows_.widen();
    rows_.chroma = geometry.chroma;
  }
  const RowFormat& to = writer_.rows();
  if (rows_.model == ColourModel::luma) {
    // Neutral chroma is the same on any grid, so it takes the cheapest.
    rows_.chroma = {std::min(to.chroma.horizontal, std::uint8_t{2}), to.chroma.vertical};
  }
  constants_.fill(neutral_row, rows_.wide, 128);
  constants_.fill(opaque_row, false, 255);

  const Recipe recipe =
      make_recipe({rows_, source.colorimetry()}, {to, target.colorimetry()}, treatment,
                  needs_premultiplying(source, target, reader_.options()));
  choose_stages(recipe);
  // Wide rows mean that something was decoded.
  const bool plain_ends = !reader_.rows().wide && !treatment.adjustments.flip_horizontal &&
                          to.model == target.pixel_format().model;
  if (plain_ends && recipe.steps.empty()) {
    if (geometry.resampled) {
      bilinear_ = BilinearStage::find(source, target, geometry, recipe.last);
    } else {
      fused_ = FusedStage::find(source, target, geometry, recipe.last);
    }
  }

  for (const auto& more : {reader_.descriptions(), geometry.descriptions, recipe.descriptions,
                           writer_.descriptions()}) {
    descriptions_.insert(descriptions_.end(), more.begin(), more.end());
  }
}

void Pipeline::choose_stages(const Recipe& recipe) {
  const std::size_t width = geometry_->size.width;
  const RowFormat& to = writer_.rows();
  alpha_ = FixedStage::for_alpha(rows_, to, width);
  if (recipe.steps.empty()) fixed_ = FixedStage::for_colour(rows_, to, recipe.last, width);
  light_ = LinearLightStage::find(rows_, to, recipe, width);
  if (!fixed_ && !light_) floating_.emplace(rows_, to, recipe, width);
  if (fixed_ && !to.wide) reader_.allow_14_bit_precision();

  const bool luma_alone = !to.has(1) && recipe.steps.empty() && recipe.last.isolates(0);
  for (std::size_t channel = 0; channel < max_channels; ++channel) {
    const bool wanted = to.has(channel) || (channel != alpha_channel && !luma_alone);
    if (wanted && rows_.has(channel)) channels_.push_back(channel);
  }
}

void Pipeline::gather(const Pass& pass, std::size_t first, std::size_t lines, Band& band) {
  for (std::size_t i = 0; i < lines; ++i) {
    for (const std::size_t channel : channels_) {
      // Subsampling is by powers of two.
      if ((i & (rows_.subsampling(channel).vertical - 1)) != 0) {
        band[i][channel] = band[i - 1][channel];
      } else if (resampler_) {
        lookahead_.fetch();
        band[i][channel] = resampler_->row(reader_, pass, channel, first + i, i);
      } else {
        const std::size_t line = pass.lines.outputs[first + i].first;
        const std::size_t index = line / reader_.rows().subsampling(channel).vertical;
        band[i][channel] = reader_.row(channel, index, i);
      }
    }
  }
}

void Pipeline::look_ahead(const Pass& pass, std::size_t line) {
  lookahead_.restart();
  const auto& outputs = pass.lines.outputs;
  if (line + band_lines_ > outputs.size()) return;
  const Filter::Output& one = outputs[line];
  const Filter::Output& other = outputs[line + band_lines_ - 1];
  reader_.expect(std::min(one.first, other.first),
                 std::max(one.first + one.taps, other.first + other.taps) - 1);
  writer_.expect(geometry_->top + line, geometry_->top + line + band_lines_ - 1);
}

Band Pipeline::convert(const Band& band, std::size_t line, std::size_t lines) {
  const OutputBand& space = writer_.space(geometry_->top + line, lines);
  Band result = band;
  alpha_.run(band, space, lines, result, lookahead_);
  if (fixed_) {
    fixed_->run(band, space, lines, result, lookahead_);
    return result;
  }
  if (light_) light_->run(band, space, lines);
  if (floating_) floating_->run(band, space, lines, result, lookahead_);
  for (std::size_t i = 0; i < lines; ++i) {
    std::copy_n(space[i].begin(), colour_channels, result[i].begin());
  }
  return result;
}

void Pipeline::run(const Pass& pass, const SourceField& source, const TargetField& target,
                   std::size_t first, std::size_t count) {
  if (fused_) return fused_->run(pass, source, target, first, count);
  if (bilinear_) return bilinear_->run(pass, source, target, first, count);
  reader_.start(source, lookahead_);
  writer_.start(target, lookahead_);
  Band band;
  band.fill({nullptr, constants_[neutral_row], constants_[neutral_row], constants_[opaque_row]});
  for (std::size_t line = first; line < first + count; line += band_lines_) {
    const std::size_t lines = std::min(band_lines_, first + count - line);
    look_ahead(pass, line + lines);
    gather(pass, line, lines, band);
    writer_.write(convert(band, line, lines), geometry_->top + line, lines);
  }
}

}  // namespace cscam::pixel
