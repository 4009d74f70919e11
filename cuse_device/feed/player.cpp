#include "feed/player.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <chrono>
#include <thread>

#include "cscam/pixel/spec.hpp"
#include "feed/labels.hpp"
#include "feed/shaper.hpp"
#include "system/log.hpp"

namespace cscam::feed {
namespace {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;
using Bytes = std::span<const std::uint8_t>;

/// A photograph has far more pixels than any reader wants, and each repeat would copy them all.
constexpr pixel::Size largest_still{3840, 2160};
/// With --placeholder-after, the camera may give up on a producer after a second.
constexpr std::chrono::milliseconds longest_silence{500};

pixel::Size size_limit(const Decoder& decoder) {
  return decoder.is_picture() ? largest_still : pixel::largest_size;
}

v4l2_fract interval_of(const Decoder& decoder) {
  const AVRational rate = decoder.rate();
  return {static_cast<std::uint32_t>(rate.den), static_cast<std::uint32_t>(rate.num)};
}

AVFrame& first_frame(Decoder& decoder) {
  AVFrame* const frame = decoder.next();
  if (!frame) throw std::runtime_error{decoder.name() + " has no frame that can be decoded"};
  return *frame;
}

/// When frames are due. Loops, stalls and jumps in the timestamps all carry on from the last frame.
class Schedule {
 public:
  Clock::time_point next(std::optional<double> time, AVRational rate) {
    double step = av_q2d(av_inv_q(rate));
    if (time && last_time_ && *time > *last_time_ && *time - *last_time_ < longest_step)
      step = *time - *last_time_;
    last_time_ = time;
    const Clock::time_point now = Clock::now();
    due_ = due_ ? *due_ + std::chrono::duration_cast<Clock::duration>(Seconds{step}) : now;
    if (*due_ < now - most_lateness) due_ = now;
    return *due_;
  }

 private:
  static constexpr double longest_step = 60;
  static constexpr std::chrono::milliseconds most_lateness{250};

  std::optional<double> last_time_;
  std::optional<Clock::time_point> due_;
};

class Player {
 public:
  Player(const std::string& source, Output& output) : decoder_(source), output_(output) {}

  void play(bool loop) {
    do {
      std::size_t count = 0;
      for (AVFrame* frame = &first_frame(decoder_); frame; frame = decoder_.next(), ++count)
        show(*frame);
      if (loop && count == 1 && !shown_.empty()) hold();
    } while (loop && decoder_.rewind());
    std::this_thread::sleep_until(schedule_.next({}, decoder_.rate()));
  }

 private:
  void show(AVFrame& frame) {
    if (shaper_) wait_until(schedule_.next(decoder_.time_of(frame), decoder_.rate()));
    const bool first = !shaper_;
    const Shape shape{decoder_, frame, shape_ ? shape_->field : pixel::Field::none};
    const Labels labels = labels_of(frame, decoder_.is_picture());
    if (shape != shape_ || labels.colorimetry != colorimetry_) configure(shape, labels);
    shown_ = shaper_->run(frame);
    output_.write(shown_);
    if (first) schedule_.next(decoder_.time_of(frame), decoder_.rate());
  }

  void wait_until(Clock::time_point due) {
    while (due - Clock::now() > longest_silence) {
      std::this_thread::sleep_for(longest_silence);
      output_.write(shown_);
    }
    std::this_thread::sleep_until(due);
  }

  void configure(const Shape& shape, const Labels& labels) {
    for (const std::string& warning : labels.warnings)
      log::warning("{}: {}", decoder_.name(), warning);
    shape_ = shape;
    colorimetry_ = labels.colorimetry;
    shaper_.emplace(shape, colorimetry_, size_limit(decoder_));
    const v4l2_fract interval = interval_of(decoder_);
    if (const auto limit = output_.start(shaper_->format(), interval)) {
      shaper_.emplace(shape, colorimetry_, *limit);
      if (output_.start(shaper_->format(), interval))
        throw std::runtime_error{decoder_.name() + " cannot be scaled to a size that fits"};
    }
    log::info("playing {} as {}", decoder_.name(), pixel::to_string(shaper_->format()));
  }

  [[noreturn]] void hold() {
    for (;;) {
      wait_until(schedule_.next({}, decoder_.rate()));
      output_.write(shown_);
    }
  }

  Decoder decoder_;
  Output& output_;
  Schedule schedule_;
  std::optional<Shape> shape_;
  pixel::Colorimetry colorimetry_;
  std::optional<Shaper> shaper_;
  Bytes shown_;
};

}  // namespace

void play(const std::string& source, Output& output, bool loop) {
  Player{source, output}.play(loop);
}

std::optional<Forecast> check_media(const std::string& source) {
  if (is_pipe(source)) {
    if (access(source.c_str(), R_OK) != 0) throw_errno("cannot read " + source);
    return std::nullopt;
  }
  Decoder decoder{source};
  AVFrame& frame = first_frame(decoder);
  const Shaper shaper{
      {decoder, frame}, labels_of(frame, decoder.is_picture()).colorimetry, size_limit(decoder)};
  return Forecast{shaper.format(), interval_of(decoder)};
}

void print_still(const std::string& source, std::FILE* stream) {
  Decoder decoder{source};
  AVFrame& frame = first_frame(decoder);
  Shaper shaper{
      {decoder, frame}, labels_of(frame, decoder.is_picture()).colorimetry, largest_still};
  Bytes bytes = shaper.run(frame);
  if (bytes.empty()) bytes = shaper.run(frame);
  fmt::print(stream, "{}\n", pixel::to_string(shaper.format()));
  if (std::fwrite(bytes.data(), 1, bytes.size(), stream) != bytes.size() ||
      std::fflush(stream) != 0)
    throw_errno("cannot write the frame");
}

}  // namespace cscam::feed
