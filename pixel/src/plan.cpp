#include "cscam/pixel/plan.hpp"

#include <fmt/format.h>

#include <cmath>
#include <stdexcept>

#include "colour/treatment.hpp"
#include "jpeg/encoder.hpp"
#include "kernels/repack.hpp"
#include "pipeline/conversion.hpp"
#include "pipeline/rotator.hpp"

namespace cscam::pixel {
namespace {

/// Rotates by 90 or 270 degrees. If the Rotator cannot take the source's format, this converts the
/// frame first. A Plan owns it.
class RotationStep {
 public:
  RotationStep(const Window& source, Rotation rotation, unsigned threads)
      : source_(source),
        rotatable_(Rotator::rotatable(source.format())),
        rotator_(rotatable_, rotation) {
    if (rotatable_ == source.format()) return;
    intermediate_.resize(rotatable_.frame_bytes());
    conversion_.emplace(source, rotatable_, Treatment{source.format(), rotatable_, {}, {}},
                        std::nullopt, threads);
  }

  const FrameFormat& result_format() const { return rotator_.result_format(); }

  ConstFrameView run(const ConstFrameView& frame) {
    if (!conversion_) return rotator_.run(source_.rows(frame, Parity::top));
    conversion_->run(frame, view_of<std::uint8_t>(rotatable_, intermediate_));
    return rotator_.run(field_rows(
        rotatable_, view_of<const std::uint8_t>(rotatable_, intermediate_), Parity::top));
  }

 private:
  Window source_;
  FrameFormat rotatable_;
  Rotator rotator_;
  std::vector<std::uint8_t> intermediate_;
  std::optional<Conversion> conversion_;
};

/// Narrows the crop to the shape of the place that the picture has to fill.
Rectangle covering_crop(const Window& cropped, const FrameFormat& target, const Framing& framing) {
  const FrameFormat& part = cropped.format();
  const FrameFormat upright{part.pixel_format(), rotated(part.size(), framing.rotation),
                            part.colorimetry(), part.field()};
  if (!framing.compose && is_rounded_up(upright, target)) return cropped.place();
  const Size place = Window{target, framing.compose}.place().size;
  const Rectangle kept = fitted_rectangle(part, rotated(place, framing.rotation));
  return {cropped.place().left + kept.left, cropped.place().top + kept.top, kept.size};
}

}  // namespace

struct Plan::Implementation {
  Implementation(const FrameFormat& from, const FrameFormat& to, PlanOptions options,
                 Rendering rendering, const Framing& framing, JpegQuality quality,
                 const Presentation& presentation)
      : source(from), target(to) {
    if (to.pixel_format().compressed) {
      encoder.emplace(to.size(), quality);
      picture.resize(encoder->input_format().frame_bytes());
    }
    const FrameFormat& raw = encoder ? encoder->input_format() : target;
    const FrameFormat intended = as_intended(from, to.colorimetry(), rendering.intent);
    Window window{intended, framing.crop};
    if (presentation.fit == Fit::cover)
      window = Window{intended, covering_crop(window, raw, framing)};
    if (const Size size = window.place().size; size != from.picture_size())
      descriptions.push_back(fmt::format("crop to {}x{}", size.width, size.height));

    Adjustments& adjustments = options.adjustments;
    if (framing.rotation == Rotation::half) {
      adjustments.flip_horizontal = !adjustments.flip_horizontal;
      adjustments.flip_vertical = !adjustments.flip_vertical;
    } else if (framing.rotation != Rotation::none) {
      window = Window{sideways.emplace(window, framing.rotation, options.threads).result_format()};
      rendering.content.siting = Siting::centre;
      descriptions.push_back(
          fmt::format("rotate by {} degrees", static_cast<int>(framing.rotation)));
    }
    conversion.emplace(window, raw, Treatment{from, raw, adjustments, rendering, presentation},
                       framing.compose, options.threads);
    for (std::string& words : conversion->descriptions()) descriptions.push_back(std::move(words));
    if (encoder) descriptions.emplace_back("compress to JPEG");
  }

  void convert(const ConstFrameView& from, const FrameView& to) {
    conversion->run(sideways ? sideways->run(from) : from, to);
  }

  FrameFormat source;
  FrameFormat target;
  std::optional<RotationStep> sideways;
  /// It is optional only because it is constructed after the steps before it.
  std::optional<Conversion> conversion;
  std::optional<JpegEncoder> encoder;
  /// What the encoder compresses.
  std::vector<std::uint8_t> picture;
  std::vector<std::string> descriptions;
};

Plan::Plan(const FrameFormat& source, const FrameFormat& target, const PlanOptions& options)
    : Plan(source, target, options, {}) {}

Plan::Plan(const FrameFormat& source, const FrameFormat& target, const PlanOptions& options,
           const Rendering& rendering)
    : Plan(source, target, options, rendering, {}) {}

Plan::Plan(const FrameFormat& source, const FrameFormat& target, const PlanOptions& options,
           const Rendering& rendering, const Framing& framing, JpegQuality quality)
    : Plan(source, target, options, rendering, framing, quality, {}) {}

Plan::Plan(const FrameFormat& source, const FrameFormat& target, const PlanOptions& options,
           const Rendering& rendering, const Framing& framing, JpegQuality quality,
           const Presentation& presentation) {
  if (source.pixel_format().compressed) {
    throw std::invalid_argument("a compressed source must be decoded before it is converted");
  }
  const Adjustments& by = options.adjustments;
  if (!std::isfinite(by.brightness + by.contrast * by.saturation + by.hue)) {
    throw std::invalid_argument("the picture controls must be finite");
  }
  if (rendering.content.hlg && source.colorimetry().encoding == Encoding::bt2020_const_lum) {
    throw std::invalid_argument("HLG has no constant-luminance form");
  }
  if (!(rendering.content.peak >= 0 && rendering.content.peak <= Content::highest_peak)) {
    throw std::invalid_argument("the peak must be from 0 to 10,000 cd/m²");
  }
  if (const int degrees = static_cast<int>(framing.rotation); degrees % 90 != 0 || degrees >= 360) {
    throw std::invalid_argument("a rotation is by 0, 90, 180 or 270 degrees");
  }
  if (quality < JpegQuality::least || quality > JpegQuality::most) {
    throw std::invalid_argument("the JPEG quality must be from 1 to 100");
  }
  implementation_ = std::make_unique<Implementation>(source, target, options, rendering, framing,
                                                     quality, presentation);
}

Plan::Plan(Plan&&) noexcept = default;
Plan& Plan::operator=(Plan&&) noexcept = default;
Plan::~Plan() = default;

std::size_t Plan::run(const ConstFrameView& source, const FrameView& target) noexcept {
  Implementation& plan = *implementation_;
  if (!plan.encoder) {
    plan.convert(source, target);
    return plan.target.frame_bytes();
  }
  const FrameFormat& format = plan.encoder->input_format();
  plan.convert(source, view_of<std::uint8_t>(format, plan.picture));
  return plan.encoder->encode(view_of<const std::uint8_t>(format, plan.picture),
                              target.planes[0][0]);
}

const FrameFormat& Plan::source() const {
  return implementation_->source;
}

const FrameFormat& Plan::target() const {
  return implementation_->target;
}

std::vector<std::string> Plan::stages() const {
  return implementation_->descriptions;
}

std::string_view instruction_set() {
  return kernel_target();
}

}  // namespace cscam::pixel
