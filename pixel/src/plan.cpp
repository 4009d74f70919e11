#include "cscam/pixel/plan.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "colour/treatment.hpp"
#include "jpeg/encoder.hpp"
#include "kernels/repack.hpp"
#include "pipeline/borders.hpp"
#include "pipeline/pipeline.hpp"
#include "pipeline/shortcut.hpp"
#include "pipeline/team.hpp"

namespace cscam::pixel {
namespace {

/// Converts between two raw formats.
class Conversion {
 public:
  Conversion(const FrameFormat& source, const FrameFormat& target, const Treatment& treatment,
             unsigned threads)
      : source_(source),
        target_(target),
        geometry_(source, target, treatment),
        borders_(target, geometry_) {
    if (geometry_.unmoved && source.colorimetry() == target.colorimetry() &&
        !treatment.recolours()) {
      shortcut_ = Shortcut::find(source, target);
    }
    if (!shortcut_) pipelines_.emplace_back(source, target, treatment, geometry_);

    const std::size_t members =
        std::clamp<std::size_t>(threads_that_pay(), 1, std::max(threads, 1U));
    if (!shortcut_) pipelines_.resize(members, Pipeline(pipelines_.front()));
    // Small parts even out the threads' shares; each one costs the scaler a few rows read twice.
    const std::size_t lines = geometry_.size.height;
    const std::size_t parts = members == 1 ? 1 : 8 * members;
    part_lines_ = round_up((lines + parts - 1) / parts, max_band_lines);
    parts_per_pass_ = (lines + part_lines_ - 1) / part_lines_;
    team_.emplace(members,
                  [this](std::size_t member, std::size_t part) { run_part(member, part); });
  }

  void run(const ConstFrameView& source, const FrameView& target) {
    for (std::size_t i = 0; i < geometry_.passes.size(); ++i) {
      source_fields_[i] = field_rows(source_, source, geometry_.passes[i].source);
      target_fields_[i] = field_rows(target_, target, geometry_.passes[i].target);
      borders_.paint(target_fields_[i]);
    }
    team_->run(parts_per_pass_ * geometry_.passes.size());
  }

  std::vector<std::string> descriptions() const {
    if (!shortcut_) return pipelines_.front().descriptions();
    std::vector<std::string> words = geometry_.descriptions;
    words.push_back(shortcut_->description());
    return words;
  }

 private:
  /// Waking a thread is worth it for about a millisecond of work.
  std::size_t threads_that_pay() const {
    constexpr std::size_t pixels_per_thread = 3'000'000;
    const auto pixels = [](Size size) { return std::size_t{size.width} * size.height; };
    const std::size_t effort = shortcut_ ? 1 : pipelines_.front().effort();
    const std::size_t made = pixels(geometry_.size) * geometry_.passes.size();
    return std::max(pixels(source_.size()), made * effort) / pixels_per_thread;
  }

  void run_part(std::size_t member, std::size_t part) {
    const std::size_t pass = part / parts_per_pass_;
    const std::size_t first = part % parts_per_pass_ * part_lines_;
    const std::size_t count = std::min(part_lines_, geometry_.size.height - first);
    if (shortcut_) return shortcut_->run(source_fields_[pass], target_fields_[pass], first, count);
    pipelines_[member].run(geometry_.passes[pass], source_fields_[pass], target_fields_[pass],
                           first, count);
  }

  FrameFormat source_;
  FrameFormat target_;
  Geometry geometry_;
  Borders borders_;
  std::optional<Shortcut> shortcut_;
  /// Without a shortcut, one for each member of the team.
  std::vector<Pipeline> pipelines_;
  std::size_t part_lines_;
  std::size_t parts_per_pass_;
  /// Set before the team runs, for each pass.
  std::array<SourceField, 2> source_fields_;
  std::array<TargetField, 2> target_fields_;
  std::optional<Team> team_;
};

std::optional<JpegEncoder> encoder_for(const FrameFormat& target) {
  if (!target.pixel_format().compressed) return std::nullopt;
  return JpegEncoder(target.size());
}

}  // namespace

struct Plan::Implementation {
  Implementation(const FrameFormat& from, const FrameFormat& to, const PlanOptions& options,
                 const Rendering& rendering)
      : source(from),
        target(to),
        encoder(encoder_for(to)),
        picture(encoder ? encoder->input_format().frame_bytes() : 0),
        conversion(as_intended(from, to.colorimetry(), rendering.intent), raw_target(),
                   {from, raw_target(), options.adjustments, rendering}, options.threads) {}

  const FrameFormat& raw_target() const { return encoder ? encoder->input_format() : target; }

  FrameFormat source;
  FrameFormat target;
  std::optional<JpegEncoder> encoder;
  /// What the encoder compresses.
  std::vector<std::uint8_t> picture;
  Conversion conversion;
};

Plan::Plan(const FrameFormat& source, const FrameFormat& target, const PlanOptions& options)
    : Plan(source, target, options, {}) {}

Plan::Plan(const FrameFormat& source, const FrameFormat& target, const PlanOptions& options,
           const Rendering& rendering) {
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
  implementation_ = std::make_unique<Implementation>(source, target, options, rendering);
}

Plan::Plan(Plan&&) noexcept = default;
Plan& Plan::operator=(Plan&&) noexcept = default;
Plan::~Plan() = default;

std::size_t Plan::run(const ConstFrameView& source, const FrameView& target) noexcept {
  Implementation& plan = *implementation_;
  if (!plan.encoder) {
    plan.conversion.run(source, target);
    return plan.target.frame_bytes();
  }
  const FrameFormat& format = plan.encoder->input_format();
  plan.conversion.run(source, view_of<std::uint8_t>(format, plan.picture));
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
  std::vector<std::string> words = implementation_->conversion.descriptions();
  if (implementation_->encoder) words.emplace_back("compress to JPEG");
  return words;
}

std::string_view instruction_set() {
  return kernel_target();
}

}  // namespace cscam::pixel
