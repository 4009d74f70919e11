// What the camera shares with the threads of its channels.
#pragma once

#include <mutex>
#include <optional>
#include <utility>

#include "camera/camera.hpp"
#include "camera/converter.hpp"

namespace cscam::camera {

struct Feed {
  /// Silence after which the last frame repeats.
  static constexpr std::chrono::milliseconds repeat_after{250};
  /// How long a frame outlasts its producer. Many reopen the node to change their format.
  static constexpr std::chrono::seconds grace{1};
  /// How long readers wait for a source that is starting. Browsers give up after 10 s.
  static constexpr std::chrono::seconds patience{5};
  static constexpr Clock::time_point never = Clock::time_point::max();

  explicit Feed(CameraOptions camera_options)
      : options(std::move(camera_options)), decoder(options.size_limit) {}

  /// When the newest frame stops counting as live.
  Clock::time_point silent_from() const { return std::min(arrival + repeat_after, departure); }
  /// When a picture from `time` has been shown for too long.
  Clock::time_point stale_from(Clock::time_point time) const {
    return options.placeholder_after ? time + *options.placeholder_after : never;
  }
  Clock::time_point placeholder_from() const { return std::min(stale_from(arrival), held_until); }
  /// Until then a new reader gets only new frames: a producer is coming, or may be coming back.
  Clock::time_point awaited_until() const {
    const bool holds = options.placeholder.kind == Placeholder::Kind::hold;
    return producer || holds || held_until == never ? expected_until
                                                    : std::max(expected_until, held_until);
  }
  std::optional<Interval> interval() const {
    return producer ? meter.interval(producer->interval) : std::nullopt;
  }

  const CameraOptions options;
  SharedDecoder decoder;

  /// Guards what follows, and all channels and mailboxes. Never held during a conversion.
  std::mutex mutex;
  /// Its interval is the declared one.
  std::optional<ProducerStatus> producer;
  RateMeter meter;
  Picture newest;
  Clock::time_point arrival;
  /// When the newest frame's producer gave up its right; `never` while it has it.
  Clock::time_point departure;
  /// When the newest frame gives way to the placeholder; `never` while a producer is present.
  Clock::time_point held_until;
  /// Counts the producers that have connected.
  std::uint64_t tenure = 0;
  /// In the future while a source is starting.
  Clock::time_point expected_until;
  ControlValues tuning;
};

}  // namespace cscam::camera
