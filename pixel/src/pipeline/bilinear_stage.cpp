#include "pipeline/bilinear_stage.hpp"

#include <algorithm>
#include <span>

namespace cscam::pixel {
namespace {

constexpr std::size_t block_outputs = WindowTaps::block_bytes / 2;

/// Lays out one horizontal filter for the kernel.
class WindowBuilder {
 public:
  /// `samples` is the length of a source row. `halved` is true for half-width chroma.
  WindowBuilder(const Filter& filter, std::size_t samples, bool halved)
      : filter_(filter), samples_(samples), halved_(halved) {}

  /// Nothing if the taps of a window's outputs lie too far apart.
  std::optional<WindowTaps> build() && {
    const std::span outputs{filter_.outputs};
    const std::size_t window_outputs = window_bytes_ / 2;
    const std::size_t step = halved_ ? window_outputs : 2 * window_outputs;
    if (filter_.most_taps > 2 || samples_ < window_bytes_) return std::nullopt;
    taps_.tables = Scratch(WindowTaps::table_count, 2 * round_up(outputs.size(), step));
    for (std::size_t x = 0; x < round_up(outputs.size(), step); x += window_outputs) {
      const std::size_t first = std::min(x - x % step, outputs.size() - step) + x % step;
      if (!add_window(outputs.subspan(first, window_outputs))) return std::nullopt;
    }
    return std::move(taps_);
  }

 private:
  bool add_window(std::span<const Filter::Output> outputs) {
    constexpr std::size_t lane_bytes = sizeof(std::int32_t);
    constexpr std::size_t block_bytes = WindowTaps::block_bytes;
    const std::size_t window = std::min<std::size_t>(outputs[0].first, samples_ - window_bytes_);
    taps_.offsets.push_back(static_cast<std::int32_t>(window));
    for (; !outputs.empty(); outputs = outputs.subspan(block_outputs), at_ += block_bytes) {
      const std::size_t lane =
          std::min(outputs[0].first - window, window_bytes_ - block_bytes) / lane_bytes;
      for (std::size_t i = 0; i < block_bytes / lane_bytes; ++i)
        taps_.tables[WindowTaps::lanes][at_ + i * lane_bytes] = lane + i;
      const std::size_t block = window + lane * lane_bytes;
      for (std::size_t i = 0; i < block_outputs; ++i) {
        const Filter::Output& output = outputs[i];
        if (output.first < block || output.first + output.taps > block + block_bytes) return false;
        const std::size_t place = halved_ ? i : i / 2 + i % 2 * block_outputs / 2;
        add_output(output, block, at_ + 2 * place);
      }
    }
    return true;
  }

  void add_output(const Filter::Output& output, std::size_t block, std::size_t at) {
    constexpr int dropped_bits = weight_bits - WindowTaps::coarse_bits - WindowTaps::fine_bits;
    const auto round_off = [](int value, int bits) { return (value + (1 << (bits - 1))) >> bits; };
    const int weight = round_off(filter_.weights[output.weights], dropped_bits);
    const int coarse = round_off(weight, WindowTaps::fine_bits);
    const int fine = weight - (coarse << WindowTaps::fine_bits);
    const auto set = [&](WindowTaps::Table table, auto first, auto second) {
      taps_.tables[table][at] = static_cast<std::uint8_t>(first);
      taps_.tables[table][at + 1] = static_cast<std::uint8_t>(second);
    };
    set(WindowTaps::shuffles, output.first - block, output.first + output.taps - 1 - block);
    set(WindowTaps::coarse, coarse, (1 << WindowTaps::coarse_bits) - coarse);
    set(WindowTaps::fine, fine, -fine);
    taps_.has_fine_weights |= fine != 0;
  }

  const Filter& filter_;
  const std::size_t samples_;
  const bool halved_;
  const std::size_t window_bytes_ = bilinear_kernels().vector_bytes;
  WindowTaps taps_;
  /// Where the next block goes in each table.
  std::size_t at_ = 0;
};

RowPair row_pair(const Filter& filter, std::size_t line,
                 const PlaneRows<const std::uint8_t>& rows) {
  const Filter::Output& output = filter.outputs[line];
  const int lower_weight = (1 << weight_bits) - filter.weights[output.weights];
  return {rows[output.first], rows[output.first + output.taps - 1],
          static_cast<std::int16_t>(lower_weight << (15 - weight_bits))};
}

}  // namespace

std::optional<BilinearStage> BilinearStage::find(const FrameFormat& source,
                                                 const FrameFormat& target,
                                                 const Geometry& geometry, const Affine& map) {
  const std::optional<FusedFormats> formats = FusedFormats::find(source, target, geometry, map);
  const Subsampling target_chroma = target.pixel_format().subsampling;
  const auto has_longer_filter = [](const Pass& pass) {
    return pass.lines.most_taps > 2 || pass.chroma_lines.most_taps > 2;
  };
  if (!formats || formats->source.family != LayoutFamily::planar || !geometry.columns ||
      !geometry.chroma_columns || geometry.chroma.horizontal != target_chroma.horizontal ||
      geometry.chroma.vertical != target_chroma.vertical ||
      std::ranges::any_of(geometry.passes, has_longer_filter))
    return std::nullopt;

  const std::size_t width = source.size().width;
  std::optional luma = WindowBuilder(geometry.columns->filter, width, false).build();
  std::optional chroma =
      WindowBuilder(geometry.chroma_columns->filter, width / 2, halved(formats->target.family))
          .build();
  if (!luma || !chroma) return std::nullopt;
  BilinearStage stage;
  stage.formats_ = *formats;
  stage.geometry_ = &geometry;
  stage.kernel_ = bilinear_kernels().scale[static_cast<int>(formats->target.family)];
  stage.luma_ = std::move(*luma);
  stage.chroma_ = std::move(*chroma);
  return stage;
}

void BilinearStage::run(const Pass& pass, const SourceField& source, const TargetField& target,
                        std::size_t first, std::size_t count) const {
  const TargetLines picture(*formats_.target.format, target, *geometry_);
  const int chroma_shift = geometry_->chroma.vertical - 1;
  const auto set_rows = [&](BilinearLine& rows, std::size_t line) {
    rows.from[0] = row_pair(pass.lines, line, source[0]);
    for (std::size_t plane = 1; plane < colour_channels; ++plane)
      rows.from[plane] = row_pair(pass.chroma_lines, line >> chroma_shift, source[plane]);
    picture.find(line, rows.to);
  };
  BilinearLines lines{
      .luma = &luma_, .chroma = &chroma_, .target_shifted = formats_.target.shifted};
  const std::size_t end = first + count;
  for (std::size_t line = first; line < end; ++line) {
    set_rows(lines.current, line);
    set_rows(lines.next, std::min(line + 2, end - 1));
    kernel_(lines, formats_.matrix, geometry_->size.width);
  }
}

}  // namespace cscam::pixel
