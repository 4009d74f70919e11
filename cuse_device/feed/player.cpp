#include "feed/player.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <chrono>
#include <thread>

#include "cscam/pixel/spec.hpp"
#include "feed/convert/normaliser.hpp"
#include "feed/schedule.hpp"
#include "system/log.hpp"

namespace cscam::feed {
namespace {

using Clock = Schedule::Clock;

/// A photograph has far more pixels than any reader wants, and each repeat would copy them all.
constexpr pixel::Size largest_still{3840, 2160};
/// With --placeholder-after, the camera may give up on a producer after a second.
constexpr std::chrono::milliseconds longest_silence{500};

pixel::Size size_limit(const DecodedFrame& shot) {
  // No format's lines are then too long for V4L2.
  constexpr pixel::Size largest_video{8192, 8192};
  return shot.is_picture ? largest_still : largest_video;
}

std::optional<v4l2_fract> interval_of(const FrameSource& reel) {
  if (reel.pace() == Pace::untimed) return std::nullopt;
  const AVRational rate = reel.rate();
  return v4l2_fract{static_cast<std::uint32_t>(rate.den), static_cast<std::uint32_t>(rate.num)};
}

DecodedFrame first_frame(FrameSource& reel, const std::string& source) {
  const std::optional<DecodedFrame> shot = reel.next();
  if (!shot)
    throw std::runtime_error{name_of(source) +
                             " has no frame that can be decoded: it is damaged or cut off"};
  return *shot;
}

class Player {
 public:
  Player(const std::string& source, Output& output, Clock::time_point start)
      : source_(source),
        frames_(open_frame_source(source)),
        output_(output),
        schedule_(frames_->pace(), is_url(source) ? Clock::now() - start : Clock::duration{}) {}

  void play(bool loop) {
    do {
      std::size_t count = 0;
      for (std::optional shot = first_frame(*frames_, source_); shot;
           shot = frames_->next(), ++count)
        show(*shot);
      if (loop && count == 1 && !shown_.whole.empty()) hold();
    } while (loop && frames_->rewind());
    wait_until(schedule_.end());
    if (const Normaliser::Frames last = normaliser_->flush(); !last.whole.empty()) {
      shown_ = last;
      write();
    }
  }

 private:
  void show(const DecodedFrame& shot) {
    // Setting up takes time, which must not count against the first frame.
    if (!normaliser_) configure(shot, FrameProperties{shot});
    const std::optional<Clock::time_point> due = schedule_.place(shot, Clock::now());
    if (!due) return;
    wait_until(*due);
    if (const FrameProperties shape{shot, shape_->field}; shape != shape_) configure(shot, shape);
    shown_ = normaliser_->run(*shot.frame);
    write();
  }

  void write() const {
    output_.write(shown_.fields);
    if (paired_ || shown_.fields.empty()) output_.write(shown_.whole);
  }

  void wait_until(Clock::time_point due) const {
    while (due - Clock::now() > longest_silence) {
      std::this_thread::sleep_for(longest_silence);
      write();
    }
    std::this_thread::sleep_until(due);
  }

  void configure(const DecodedFrame& shot, const FrameProperties& shape) {
    shape_ = shape;
    shown_ = {};
    normaliser_.emplace(shape, size_limit(shot));
    if (const auto limit = output_.start(normaliser_->format(), interval_of(*frames_))) {
      normaliser_.emplace(shape, *limit);
      if (output_.start(normaliser_->format(), interval_of(*frames_)))
        throw std::runtime_error{name_of(source_) + " cannot be scaled to a size that fits"};
    }
    paired_ = output_.describe(normaliser_->content(),
                               normaliser_->format().field() != pixel::Field::none);

    // A folder of photographs may change its format with every frame, for days.
    constexpr std::size_t most_reports = 10;
    if (++reports_ > most_reports) return;
    for (const std::string& warning : shape.labels.warnings)
      log::warning("{}: {}", name_of(source_), warning);
    log::progress("playing {} as {}", name_of(source_), pixel::to_string(normaliser_->format()));
  }

  [[noreturn]] void hold() {
    const DecodedFrame again{.duration = av_q2d(av_inv_q(frames_->rate()))};
    Schedule steady{Pace::recorded, {}};
    for (steady.place(again, Clock::now());; write())
      wait_until(steady.place(again, Clock::now()).value_or(Clock::now()));
  }

  const std::string source_;
  const std::unique_ptr<FrameSource> frames_;
  Output& output_;
  Schedule schedule_;
  std::optional<FrameProperties> shape_;
  std::optional<Normaliser> normaliser_;
  /// The camera takes an interlaced frame both ways.
  bool paired_ = false;
  Normaliser::Frames shown_;
  std::size_t reports_ = 0;
};

}  // namespace

void play(const std::string& source, Output& output, bool loop) {
  Player{source, output, Clock::now()}.play(loop);
}

std::optional<ExpectedFormat> check_media(const std::string& source) {
  if (is_pipe(source)) {
    if (access(source.c_str(), R_OK) != 0) throw_errno("cannot read " + source);
    return std::nullopt;
  }
  const std::unique_ptr<FrameSource> reel = open_frame_source(source);
  const DecodedFrame shot = first_frame(*reel, source);
  return ExpectedFormat{Normaliser{FrameProperties{shot}, size_limit(shot)}.format(),
                        interval_of(*reel)};
}

void print_still(const std::string& source, std::FILE* stream) {
  const std::unique_ptr<FrameSource> reel = open_frame_source(source);
  const DecodedFrame shot = first_frame(*reel, source);
  Normaliser normaliser{FrameProperties{shot}, largest_still};
  Normaliser::Frames frames = normaliser.run(*shot.frame);
  if (frames.whole.empty()) frames = normaliser.flush();
  const std::span<const std::uint8_t> bytes = frames.fields.empty() ? frames.whole : frames.fields;
  fmt::print(stream, "{}\n", pixel::to_string(normaliser.format()));
  if (std::fwrite(bytes.data(), 1, bytes.size(), stream) != bytes.size() ||
      std::fflush(stream) != 0)
    throw_errno("cannot write the frame");
}

}  // namespace cscam::feed
