#include "pipeline/conversion.hpp"

#include <algorithm>

namespace cscam::pixel {

Conversion::Conversion(const Window& window, const FrameFormat& target, const Treatment& treatment,
                       const std::optional<Rectangle>& compose, unsigned threads)
    : source_(window),
      target_(target),
      geometry_(window.format(), target, treatment, compose),
      borders_(target, geometry_, treatment) {
  const FrameFormat& source = window.format();
  if (geometry_.unmoved && source.colorimetry() == target.colorimetry() && !treatment.recolours()) {
    shortcut_ = Shortcut::find(source, target);
  }
  if (!shortcut_) pipelines_.emplace_back(source, target, treatment, geometry_);

  const std::size_t members =
      std::clamp<std::size_t>(useful_thread_count(), 1, std::max(threads, 1U));
  if (!shortcut_) pipelines_.resize(members, Pipeline(pipelines_.front()));
  // Small parts even out the threads' shares; each one costs the scaler a few rows read twice.
  const std::size_t lines = geometry_.size.height;
  const std::size_t parts = members == 1 ? 1 : 8 * members;
  part_lines_ = round_up((lines + parts - 1) / parts, max_band_lines);
  parts_per_pass_ = (lines + part_lines_ - 1) / part_lines_;
  slice_threads_.emplace(members,
                         [this](std::size_t member, std::size_t part) { run_part(member, part); });
}

void Conversion::run(const ConstFrameView& source, const FrameView& target) {
  for (std::size_t i = 0; i < geometry_.passes.size(); ++i) {
    source_fields_[i] = source_.rows(source, geometry_.passes[i].source);
    target_fields_[i] = field_rows(target_, target, geometry_.passes[i].target);
    borders_.paint(target_fields_[i]);
  }
  slice_threads_->run(parts_per_pass_ * geometry_.passes.size());
}

std::vector<std::string> Conversion::descriptions() const {
  if (!shortcut_) return pipelines_.front().descriptions();
  std::vector<std::string> words = geometry_.descriptions;
  words.push_back(shortcut_->description());
  return words;
}

/// Waking a thread is worth it for about a millisecond of work.
std::size_t Conversion::useful_thread_count() const {
  constexpr std::size_t pixels_per_thread = 3'000'000;
  const auto pixels = [](Size size) { return std::size_t{size.width} * size.height; };
  const std::size_t effort = shortcut_ ? 1 : pipelines_.front().effort();
  const std::size_t made = pixels(geometry_.size) * geometry_.passes.size();
  return std::max(pixels(source_.format().size()), made * effort) / pixels_per_thread;
}

void Conversion::run_part(std::size_t member, std::size_t part) {
  const std::size_t pass = part / parts_per_pass_;
  const std::size_t first = part % parts_per_pass_ * part_lines_;
  const std::size_t count = std::min(part_lines_, geometry_.size.height - first);
  if (shortcut_) return shortcut_->run(source_fields_[pass], target_fields_[pass], first, count);
  pipelines_[member].run(geometry_.passes[pass], source_fields_[pass], target_fields_[pass], first,
                         count);
}

}  // namespace cscam::pixel
