#include <memory>
#include <random>

#include "pixel/all_values.hpp"
#include "pixel/trial.hpp"

namespace cscam::test {
namespace {

template <class Values>
auto one_of(const Choose& choose, const Values& values) {
  return values[choose(std::size(values))];
}

/// Kernels break on tiny lines, and around the lengths of vectors and of tiles. The library works
/// on a copy of a line shorter than 256 pixels, so only longer ones try it in the client's memory.
std::uint32_t awkward_width(const Choose& choose) {
  const std::uint32_t kind = choose(16);
  if (kind < 3) return 1 + choose(20);
  if (kind < 7) return one_of(choose, std::array{32U, 64U, 128U, 256U}) - 3 + choose(9);
  return kind < 15 ? 256 + choose(144) : 1020 + choose(80);
}

pixel::Colorimetry random_colorimetry(const Choose& choose, const pixel::PixelFormat& format,
                                      pixel::ColorimetryRequest request, bool with_linear_light) {
  // Constant luminance goes through the curve, so it needs linear light.
  request.encoding =
      format.model == pixel::ColourModel::hsv
          ? one_of(choose, all_hue_ranges)
          : all_ycbcr_encodings[choose(all_ycbcr_encodings.size() - !with_linear_light)];
  request.quantization = one_of(choose, all_quantizations);
  request.premultiplied = choose(3) == 2;
  return pixel::resolve_source(format, request);
}

pixel::FrameFormat random_format(const Choose& choose, const Variety& variety,
                                 const pixel::PixelFormat& format, pixel::Size picture,
                                 const pixel::Colorimetry& colorimetry) {
  const Field field = variety.fields ? one_of(choose, all_fields) : Field::none;
  if (field == Field::top || field == Field::bottom || field == Field::alternate) {
    picture.height = (picture.height + 1) / 2;
  }
  pixel::Strides strides = pixel::FrameFormat{format, picture, colorimetry, field}.strides();
  for (std::uint32_t& stride : strides) stride += variety.strides && choose(3) > 0 ? choose(70) : 0;
  return {format, picture, colorimetry, field, strides};
}

pixel::Adjustments random_controls(const Choose& choose) {
  pixel::Adjustments controls{.flip_horizontal = choose(2) == 1, .flip_vertical = choose(2) == 1};
  if (choose(2) == 1) controls.brightness = choose(65) / 128.0 - 0.25;
  if (choose(2) == 1) controls.contrast = choose(129) / 64.0;
  if (choose(2) == 1) controls.saturation = choose(129) / 64.0;
  if (choose(2) == 1) controls.hue = choose(101) / 16.0 - 3.125;
  return controls;
}

}  // namespace

Choose seeded(std::uint32_t seed) {
  return [random = std::make_shared<std::mt19937>(seed)](std::uint32_t count) {
    return static_cast<std::uint32_t>((*random)() % count);
  };
}

const std::vector<const pixel::PixelFormat*>& raw_formats() {
  static const auto formats = [] {
    std::vector<const pixel::PixelFormat*> raw;
    for (const pixel::PixelFormat& format : pixel::pixel_formats()) {
      if (!format.compressed) raw.push_back(&format);
    }
    return raw;
  }();
  return formats;
}

Trial random_trial(const Choose& choose, Variety variety, const pixel::PixelFormat* source,
                   const pixel::PixelFormat* target) {
  if (!source) source = one_of(choose, raw_formats());
  if (!target) target = one_of(choose, raw_formats());

  // Without scaling, the size must be one that both formats have.
  const auto suit = [](std::uint32_t length, std::uint32_t first, std::uint32_t second) {
    const std::uint32_t multiple = std::max(first, second);
    return (length + multiple - 1) / multiple * multiple;
  };
  const std::uint32_t fields = variety.fields ? 2 : 1;
  pixel::Size from{awkward_width(choose), 1 + choose(variety.scaling ? 20 : 4)};
  pixel::Size to{awkward_width(choose), 1 + choose(20)};
  // Half of the targets are of a like size, so that long lines are filled and not mostly border.
  if (choose(2) == 1) {
    const std::uint32_t eighths = 2 + choose(16);
    to = {from.width * eighths / 8 + choose(3), from.height * eighths / 8 + choose(3)};
  }
  if (!variety.scaling) {
    from = to = {
        suit(from.width, source->subsampling.horizontal, target->subsampling.horizontal),
        suit(from.height, source->subsampling.vertical, target->subsampling.vertical) * fields};
  }

  // The bound for resampling assumes a picture that is still smooth after the colour conversion.
  const bool may_resample = variety.scaling || variety.fields;
  const auto random_transfer_and_primaries = [&] {
    return pixel::ColorimetryRequest{
        one_of(choose, all_colorspaces),
        all_transfers[choose(all_transfers.size() - 2 * may_resample)]};
  };
  const pixel::ColorimetryRequest request = random_transfer_and_primaries();
  const pixel::Colorimetry from_colorimetry =
      random_colorimetry(choose, *source, request, variety.linear_light);
  pixel::Colorimetry to_colorimetry = random_colorimetry(
      choose, *target, variety.linear_light ? random_transfer_and_primaries() : request,
      variety.linear_light);
  if (!variety.linear_light && choose(2) == 0) {
    to_colorimetry = pixel::resolve_target(*source, from_colorimetry, *target, {});
  }

  Trial trial{random_format(choose, variety, *source, from, from_colorimetry),
              random_format(choose, variety, *target, to, to_colorimetry)};
  if (variety.controls) trial.options.adjustments = random_controls(choose);
  if (may_resample) {
    pixel::Adjustments& controls = trial.options.adjustments;
    controls.contrast = std::min(controls.contrast, 1.125);
    controls.saturation = std::min(controls.saturation, 1.125);
    controls.brightness /= 4;
  }
  trial.pattern = choose(2) == 0 ? Pattern::codes : Pattern::colours;
  trial.seed = choose(1 << 16);
  return trial;
}

}  // namespace cscam::test
