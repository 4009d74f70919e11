#include "pipeline/resampler.hpp"

#include <algorithm>
#include <bit>

namespace cscam::pixel {

std::size_t Resampler::slots_for(const Geometry& geometry) {
  // Beyond this the rows would leave the cache anyway.
  constexpr std::size_t most_slots = 32;
  std::size_t taps = 2;
  for (const Pass& pass : geometry.passes) {
    taps = std::max({taps, pass.lines.most_taps, pass.chroma_lines.most_taps});
  }
  return std::min(std::bit_ceil(taps), most_slots);
}

Resampler::Resampler(const Geometry& geometry, const RowFormat& rows, std::size_t source_width)
    : geometry_(&geometry),
      rows_(rows),
      source_width_(source_width),
      slots_(slots_for(geometry)),
      sums_(1, 4 * source_width),
      // An output near the end has as many taps as any other, though with no weight.
      blended_(1, 4 * source_width),
      space_(max_band_lines * max_channels, std::size_t{2} * geometry.size.width) {}

const std::uint8_t* Resampler::row(Reader& reader, const Pass& pass, std::size_t channel,
                                   std::size_t line, std::size_t band_line) {
  const bool chroma = channel == 1 || channel == 2;
  const Filter& filter = chroma ? pass.chroma_lines : pass.lines;
  const Filter::Output output = filter.outputs[chroma ? line / geometry_->chroma.vertical : line];
  const std::size_t count = source_width_ / rows_.subsampling(channel).horizontal;

  for (std::size_t tap = 0; tap < output.taps; tap += 2) {
    const bool alone = tap + 1 == output.taps;
    const std::size_t upper = output.first + tap;
    const std::size_t lower = alone ? upper : upper + 1;
    const std::int16_t* weights = &filter.weights[output.weights + tap];
    const RowTaps taps{.rows = {reader.row(channel, upper, upper & (slots_ - 1)),
                                reader.row(channel, lower, lower & (slots_ - 1))},
                       .weights = {weights[0], alone ? std::int16_t{0} : weights[1]},
                       .first = tap == 0,
                       .last = tap + 2 >= output.taps};
    kernels_->blend_rows[rows_.wide](taps, sums_[0], blended_[0], count);
  }

  std::uint8_t* result = space_[band_line * max_channels + channel];
  if (const auto& columns = chroma ? geometry_->chroma_columns : geometry_->columns) {
    columns->taps.blend(blended_[0], columns->taps, result);
  } else {
    kernels_->keep_columns(blended_[0], result, count);
  }
  return result;
}

}  // namespace cscam::pixel
