// What the camera keeps of one producer. Only camera/ uses this header.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>

#include "camera/playback.hpp"

namespace cscam::camera {

inline constexpr Clock::time_point never = Clock::time_point::max();

/// One producer's newest frame and its timing. The camera has a slot of its own, and each `cscam
/// show` makes another. Readers get the frames of one slot at a time. The camera shares a slot with
/// its Producer and Playback, and SharedState::mutex guards every member.
struct ProducerSlot {
  bool every_frame() const { return playback && playback->every_frame; }
  /// Whether frames that its producer sends now are thrown away.
  bool ignores_frames() const { return rewind_due || restarting || feeder_has_exited; }

  /// Leaves the slot as it was before its first frame.
  void forget_frame() {
    newest = {};
    arrival = stopped_at = last_frame_shown_until = {};
    reached_a_reader = ended = false;
  }
  void wake_playback() {
    if (std::exchange(playback_waits, false) && playback) playback->on_change();
  }
  /// Returns whether a rewind was due.
  bool take_rewind() {
    before_rewind = {};
    return std::exchange(rewind_due, false);
  }
  void dismiss_playback() {
    take_rewind();
    if (playback) std::exchange(playback, nullptr)->on_change();
  }

  /// Its interval is the one that the producer declared, not the measured one.
  std::optional<ProducerStatus> producer;
  /// How many producers have connected so far.
  std::uint64_t connections = 0;
  RateMeter meter;
  Picture newest;
  Clock::time_point arrival;
  /// When the producer of the newest frame stopped streaming, or `never` while it streams.
  Clock::time_point stopped_at;
  /// When the placeholder replaces the newest frame, or `never` while a producer is connected.
  Clock::time_point last_frame_shown_until;
  /// No frame follows the newest.
  bool ended = false;
  /// The source is being stopped, so that it can start anew.
  bool restarting = false;
  /// The producer has joined a playback.
  bool producer_is_feeder = false;
  /// A preload node may still be serving the last call of a feeder that has been killed.
  bool feeder_has_exited = false;

  /// The source's name, in a slot of `cscam show`.
  std::optional<std::string> shown_as;
  /// Its next frame makes it the slot that readers get.
  bool takes_over = false;
  /// The options of its Playback, while it has one.
  const PlaybackOptions* playback = nullptr;
  bool playback_waits = false;
  bool rewind_due = false;
  /// The newest frame when the rewind became due. It comes back if the feeder of a shown image
  /// exits without seeing that request.
  Picture before_rewind;
  /// One of the present readers has had a frame from it.
  bool reached_a_reader = false;
};

}  // namespace cscam::camera
