#include "cli/convert/convert.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>
#include <thread>

#include "cli/convert/input.hpp"
#include "cli/convert/output.hpp"
#include "cli/convert/progress.hpp"
#include "cscam/pixel/plan.hpp"
#include "cscam/pixel/spec.hpp"
#include "filetype/filetype.hpp"
#include "system/log.hpp"

namespace cscam::cli {
namespace {

/// Says which option a SPEC's error belongs to.
template <class Step>
auto in_option(std::string_view option, Step step) {
  try {
    return step();
  } catch (const pixel::SpecError& error) {
    throw UsageError(fmt::format("{}: {}", option, error.what()));
  }
}

/// A raw file does not record its colorimetry, so the user must be told when it is not what they
/// asked for.
void warn_if_colorimetry_differs(std::string_view option, const pixel::ColorimetryRequest& asked,
                                 const pixel::FrameFormat& format) {
  const auto check = [&](const auto& requested, auto actual) {
    if (!requested || *requested == actual) return;
    log::warning("{}: these {} frames cannot be {}, and are {}", option,
                 pixel::to_string(format.pixel_format().fourcc), pixel::to_string(*requested),
                 pixel::to_string(actual));
  };
  const pixel::Colorimetry& colorimetry = format.colorimetry();
  check(asked.colorspace, colorimetry.colorspace);
  check(asked.transfer, colorimetry.transfer);
  check(asked.quantization, colorimetry.quantization);
  if (format.pixel_format().model != pixel::ColourModel::ycbcr) return;
  if (asked.encoding == pixel::Encoding::hue180 || asked.encoding == pixel::Encoding::hue256) {
    log::warning("{}: hsv= has no effect on {} frames, which are not HSV", option,
                 pixel::to_string(format.pixel_format().fourcc));
  } else {
    check(asked.encoding, colorimetry.encoding);
  }
}

pixel::FrameFormat choose_target(const pixel::Spec& spec, const pixel::FrameFormat& source) {
  const pixel::FrameFormat target =
      in_option("--to", [&] { return pixel::target_format(spec, source); });
  warn_if_colorimetry_differs("--to", spec.colorimetry, target);
  if ((!spec.width && target.picture_size().width != source.picture_size().width) ||
      (!spec.height && target.picture_size().height != source.picture_size().height)) {
    log::warning("the output is {}x{}, the nearest size that {} can have", target.size().width,
                 target.size().height, pixel::to_string(target.pixel_format().fourcc));
  }
  return target;
}

/// A name such as out.png promises a format that we do not write.
void check_output_name(const std::string& path, const pixel::PixelFormat& format) {
  const std::optional<filetype::Type> type = filetype::by_name(path);
  if (!type || type->kind == filetype::Kind::raw) return;
  const bool jpeg = type->kind == filetype::Kind::jpeg;
  if (jpeg && format.compressed) return;
  throw UsageError{fmt::format(
      "{} would be named as {}, but hold {} frames: {}", path, type->name,
      pixel::to_string(format.fourcc),
      jpeg ? "add --to mjpeg" : "call it .raw, or write to - and pipe that into ffmpeg")};
}

/// Converts frames to one target format. It plans again when the source format changes, as it may
/// within a JPEG stream.
class Converter {
 public:
  Converter(const pixel::FrameFormat& target, const pixel::Rendering& rendering)
      : target_(target), rendering_(rendering), result_(target.frame_bytes()) {}

  std::span<const std::uint8_t> convert(const FrameInput::Frame& frame) {
    if (!plan_ || plan_->source() != frame.format) {
      const unsigned threads = std::clamp(std::thread::hardware_concurrency(), 1U, 4U);
      plan_.emplace(frame.format, target_, pixel::PlanOptions{.threads = threads}, rendering_);
    }
    const std::span<std::uint8_t> result = result_;
    const std::size_t used = plan_->run(frame.view, pixel::view_of(target_, result));
    if (used == 0) throw std::runtime_error("a frame is too large to be compressed");
    return result.first(used);
  }

 private:
  pixel::FrameFormat target_;
  pixel::Rendering rendering_;
  std::vector<std::uint8_t> result_;
  std::optional<pixel::Plan> plan_;
};

void convert_frames(const ConvertOptions& options) {
  const pixel::Spec from = in_option("--from", [&] { return pixel::parse_spec(options.from); });
  const pixel::Spec to = in_option("--to", [&] { return pixel::parse_spec(options.to); });
  const pixel::FrameFormat stated = in_option("--from", [&] { return pixel::source_format(from); });
  warn_if_colorimetry_differs("--from", from.colorimetry, stated);
  const pixel::PixelFormat& source_pixels = stated.pixel_format();
  check_output_name(options.output, to.pixel_format ? *to.pixel_format : source_pixels);

  FrameInput input{options.input, stated};
  FrameOutput output{options.output, input.descriptor()};
  Progress progress;
  std::optional<FrameInput::Frame> frame = input.next();
  if (!frame) {
    throw std::runtime_error(fmt::format("{} holds no {}frames", input.name(),
                                         source_pixels.compressed ? "valid JPEG " : ""));
  }
  const pixel::FrameFormat target = choose_target(
      to, {source_pixels, frame->format.size(), stated.colorimetry(), stated.field()});
  const bool both_compressed = source_pixels.compressed && target.pixel_format().compressed;

  Converter converter{target,
                      {options.intent.value_or(pixel::intent_of(to.colorimetry)), options.content}};
  std::uint64_t frames = 0;
  for (; frame; frame = input.next()) {
    // Compressing a JPEG frame again would only lose quality.
    const bool unchanged = both_compressed && frame->format.size() == target.size();
    output.write(unchanged ? frame->bytes : converter.convert(*frame));
    progress.update(++frames, input.fraction_read());
  }
  output.commit();
  progress.finish(
      fmt::format("{} frame{} of {}", frames, frames == 1 ? "" : "s", pixel::to_string(target)));
  if (input.dropped() > 0) {
    log::warning("dropped {} of {} frames as corrupt", input.dropped(), frames + input.dropped());
  }
}

}  // namespace

void convert(const ConvertOptions& options) {
  try {
    convert_frames(options);
  } catch (const std::bad_alloc&) {
    throw std::runtime_error("there is not enough memory for frames of this size");
  }
}

}  // namespace cscam::cli
