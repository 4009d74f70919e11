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
  /// Silence after which the placeholder takes over.
  static constexpr std::chrono::seconds placeholder_after{2};

  explicit Feed(CameraOptions camera_options)
      : options(std::move(camera_options)), decoder(options.size_limit) {}

  /// When the newest frame stops counting as live.
  Clock::time_point silent_from() const { return std::min(arrival + repeat_after, departure); }
  Clock::time_point placeholder_from() const {
    return std::min(arrival + placeholder_after, departure);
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
  /// When the newest frame's producer left; the end of time while it stays.
  Clock::time_point departure;
  pixel::Adjustments adjustments;
};

}  // namespace cscam::camera
