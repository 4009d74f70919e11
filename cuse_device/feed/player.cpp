#include "feed/player.hpp"

#include <fmt/format.h>
#include <malloc.h>

#include <chrono>
#include <thread>
#include <utility>
#include <vector>

#include "cscam/pixel/spec.hpp"
#include "feed/convert/normaliser.hpp"
#include "feed/decode/absence.hpp"
#include "feed/decode/open.hpp"
#include "feed/schedule.hpp"
#include "system/log.hpp"
#include "system/source_options.hpp"

namespace cscam::feed {
namespace {

using Clock = Schedule::Clock;

/// A photograph has far more pixels than any reader wants.
constexpr pixel::Size largest_still{3840, 2160};
/// With --placeholder-after, the camera may give up on a producer after a second.
constexpr std::chrono::milliseconds longest_silence{500};

pixel::Size size_limit(const DecodedFrame& decoded) {
  // At this size, no pixel format exceeds the largest stride.
  constexpr pixel::Size largest_video{8192, 8192};
  return decoded.is_picture ? largest_still : largest_video;
}

std::optional<v4l2_fract> interval_of(const FrameSource& source_frames) {
  if (!source_frames.states_rate()) return std::nullopt;
  const AVRational rate = source_frames.rate();
  return v4l2_fract{static_cast<std::uint32_t>(rate.den), static_cast<std::uint32_t>(rate.num)};
}

DecodedFrame first_frame(FrameSource& source_frames, const std::string& source) {
  const std::optional<DecodedFrame> decoded = source_frames.next();
  if (!decoded)
    throw std::runtime_error{name_of(source) +
                             " has no frame that can be decoded: it is damaged or cut off"};
  note_source_present();
  return *decoded;
}

/// Takes each frame from the FrameSource, waits until the Schedule says that it is due, passes it
/// through the Normaliser and writes it to the Output. `play` owns it, on the main thread.
class Player {
 public:
  Player(const std::string& source, Output& output, std::unique_ptr<FrameSource> opened)
      : source_(source),
        frames_(opened ? std::move(opened) : open_frame_source(source)),
        output_(output),
        playback_(output.playback()),
        rewinds_(playback_ && !frames_->is_live() && !is_pipe(source)),
        every_frame_(playback_ && playback_->options().every_frame),
        schedule_(new_schedule()) {
    if (every_frame_) frames_->keep_every_frame();
    if (playback_) playback_->start(name_of(source), rewinds_);
  }

  void play(bool loop) {
    for (;;) {
      try {
        return play_from_start(loop);
      } catch (const RewindRequested&) {
        frames_->rewind();
        schedule_ = new_schedule();
        normaliser_.reset();
        frames_sent_ = 0;
      }
    }
  }

 private:
  Schedule new_schedule() const {
    return Schedule{every_frame_ ? Schedule::WhenLate::slow_down : Schedule::WhenLate::skip};
  }

  void play_from_start(bool loop) {
    do {
      std::size_t count = 0;
      for (std::optional decoded = first_frame(*frames_, source_); decoded;
           decoded = frames_->next()) {
        count += 1 + decoded->skipped;
        show(*decoded);
      }
      has_several_frames_ |= count != 1;
      if (!loop || has_several_frames_ || shown_.whole.empty() || frames_->may_change()) continue;
      // The camera keeps a shown image by itself.
      if (playback_ && playback_->shows()) return;
      repeat_forever();
    } while (loop && frames_->rewind());
    hold_first_frame();
    wait_until(schedule_.end());
    if (const Normaliser::Frames last = normaliser_->flush(); !last.whole.empty()) {
      shown_ = last;
      write();
    }
    await_readers();
    if (!playback_ || !playback_->options().once) return;
    playback_->end_stream();
    // The next reader gets the source from its start.
    if (rewinds_) await_readers();
  }

  void show(const DecodedFrame& decoded) {
    // Setting up takes time, which must not count against the first frame.
    if (!normaliser_) configure(decoded, FrameProperties{decoded});
    hold_first_frame();
    const std::optional<Clock::time_point> due = schedule_.due_time(decoded, now());
    frames_->set_lateness(std::chrono::duration<double>{schedule_.lateness()}.count());
    const bool dropped = !due && !every_frame_;
    unreported_drops_ += decoded.skipped + dropped;
    if (dropped) return;
    if (due) wait_until(*due);
    if (const FrameProperties properties{decoded, properties_->field}; properties != properties_)
      configure(decoded, properties);
    const std::span buffer = output_.next_buffer();
    shown_ = normaliser_->run(*decoded.frame, buffer);
    shown_is_in_buffer_ = shown_.whole.data() == buffer.data();
    write();
    schedule_.on_shown(now());
  }

  enum class Picture : std::uint8_t { fresh, repeated };

  void write(Picture picture = Picture::fresh) {
    if (shown_.fields.empty() && shown_.whole.empty()) return;
    // `cscam show` does not wait for a reader before it replaces the picture.
    if (playback_ && !playback_->awaits_first_frame()) await_readers();
    if (picture == Picture::fresh || !output_.repeat()) {
      output_.write(shown_.fields);
      if (paired_ || shown_.fields.empty()) output_.write(shown_.whole);
    }
    output_.count_drops(std::exchange(unreported_drops_, 0));
    ++frames_sent_;
    if (playback_) playback_->on_frame_sent();
  }

  /// The time on the schedule's clock, which stands still while the source waits for readers.
  Clock::time_point now() const { return Clock::now() - paused_; }

  /// Only a recording waits for readers of its own accord. A live source would build up a backlog.
  void await_readers() {
    if (!rewinds_ && !every_frame_) return;
    const Clock::time_point start = Clock::now();
    if (playback_->await_readers()) paused_ += Clock::now() - start;
  }

  /// The first frame's duration counts from when a reader has got it.
  void hold_first_frame() {
    if (frames_sent_ == 1) await_readers();
  }

  void wait_until(Clock::time_point due) {
    while (due - now() > longest_silence) {
      std::this_thread::sleep_for(longest_silence);
      // The camera never gives up on a playback, so that needs no repeats.
      if (playback_) {
        await_readers();
      } else {
        write(Picture::repeated);
      }
    }
    std::this_thread::sleep_until(due + paused_);
  }

  void configure(const DecodedFrame& decoded, const FrameProperties& properties) {
    properties_ = properties;
    shown_ = {};
    normaliser_.emplace(properties, size_limit(decoded));
    if (const auto limit = output_.start(normaliser_->format(), interval_of(*frames_))) {
      normaliser_.emplace(properties, *limit);
      if (output_.start(normaliser_->format(), interval_of(*frames_)))
        throw std::runtime_error{name_of(source_) + " cannot be scaled to a size that fits"};
    }
    if (properties.colour.hlg && output_.takes_hlg()) normaliser_->keep_hlg();
    paired_ = output_.describe(normaliser_->content(),
                               normaliser_->format().field() != pixel::Field::none);

    // A folder of photographs may change its format with every frame, for days.
    constexpr std::size_t most_reports = 10;
    if (++reports_ > most_reports) return;
    for (const std::string& warning : properties.colour.warnings)
      log::warning("{}: {}", name_of(source_), warning);
    log::progress("playing {} as {}", name_of(source_), pixel::to_string(normaliser_->format()));
  }

  [[noreturn]] void repeat_forever() {
    const DecodedFrame again{.duration = av_q2d(av_inv_q(frames_->rate()))};
    // Decoding a photograph takes many times the memory of the result.
    std::vector<std::uint8_t> whole;
    std::vector<std::uint8_t> fields;
    if (!shown_is_in_buffer_) {
      whole.assign(shown_.whole.begin(), shown_.whole.end());
      fields.assign(shown_.fields.begin(), shown_.fields.end());
      shown_ = {whole, fields};
    }
    normaliser_.reset();
    frames_.reset();
#ifdef __GLIBC__
    malloc_trim(0);
#endif
    for (bool rewound = false;; rewound = true) {
      try {
        if (rewound) write();
        Schedule steady{Schedule::WhenLate::slow_down};
        for (steady.due_time(again, now());; write(Picture::repeated))
          wait_until(steady.due_time(again, now()).value_or(now()));
      } catch (const RewindRequested&) {
        continue;
      }
    }
  }

  const std::string source_;
  /// Null once its only frame is being repeated.
  std::unique_ptr<FrameSource> frames_;
  Output& output_;
  /// Null unless the camera directs the feeder.
  Playback* const playback_;
  const bool rewinds_;
  const bool every_frame_;
  Schedule schedule_;
  Clock::duration paused_{};
  /// Since the start, or since the camera last asked to rewind.
  std::uint64_t frames_sent_ = 0;
  std::uint32_t unreported_drops_ = 0;
  bool has_several_frames_ = false;
  std::optional<FrameProperties> properties_;
  std::optional<Normaliser> normaliser_;
  /// The camera accepts each interlaced frame twice: as it is, and then deinterlaced.
  bool paired_ = false;
  Normaliser::Frames shown_;
  /// It lies in one of the Output's buffers, and not in the Normaliser's memory.
  bool shown_is_in_buffer_ = false;
  std::size_t reports_ = 0;
};

}  // namespace

void play(const std::string& source, Output& output, bool loop,
          std::unique_ptr<FrameSource> opened) {
  for (;;) {
    const Clock::time_point start = Clock::now();
    try {
      return Player{source, output, std::exchange(opened, nullptr)}.play(loop);
    } catch (const SourceAbsent& absence) {
      if (!loop || (output.playback() && output.playback()->awaits_first_frame())) throw;
      note_source_absent(absence.what());
    }
    output.stop();
    std::this_thread::sleep_until(start + retry_interval);
  }
}

std::optional<ExpectedFormat> check_media(const std::string& source,
                                          std::unique_ptr<FrameSource>& opened) {
  if (check_without_reading(source)) return std::nullopt;
  opened = open_frame_source(source);
  const std::optional<DecodedFrame> outline = opened->outline();
  const DecodedFrame decoded = outline ? *outline : first_frame(*opened, source);
  return ExpectedFormat{Normaliser{FrameProperties{decoded}, size_limit(decoded)}.format(),
                        interval_of(*opened)};
}

void print_still(const std::string& source, std::FILE* stream) {
  const std::unique_ptr<FrameSource> source_frames = open_frame_source(source);
  const DecodedFrame decoded = first_frame(*source_frames, source);
  Normaliser normaliser{FrameProperties{decoded}, largest_still};
  Normaliser::Frames frames = normaliser.run(*decoded.frame);
  if (frames.whole.empty()) frames = normaliser.flush();
  const std::span<const std::uint8_t> bytes = frames.fields.empty() ? frames.whole : frames.fields;
  fmt::print(stream, "{}{}\n", pixel::to_string(normaliser.format()),
             decoded.appearance.needs_white ? needs_white_suffix : "");
  if (std::fwrite(bytes.data(), 1, bytes.size(), stream) != bytes.size() ||
      std::fflush(stream) != 0)
    throw_errno("cannot write the frame");
}

}  // namespace cscam::feed
