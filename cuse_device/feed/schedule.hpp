// When a source's frames are due.
#pragma once

#include <chrono>
#include <optional>

#include "feed/decode/frame_source.hpp"

namespace cscam::feed {

class Schedule {
 public:
  using Clock = std::chrono::steady_clock;

  /// `backlog` is how much of a live source may have arrived while it was being opened.
  Schedule(Pace pace, Clock::duration backlog);

  /// Nothing for a frame that must be skipped to catch up. Loops, stalls and jumps back in the
  /// timestamps all carry on from the last frame.
  std::optional<Clock::time_point> place(const DecodedFrame& shot, Clock::time_point now);

  /// When the last frame has been shown for as long as it should.
  Clock::time_point end() const;

 private:
  Clock::duration step_to(const DecodedFrame& shot) const;
  /// Whether to skip the frame.
  bool keep_up(bool waited, Clock::time_point now);

  const Pace pace_;
  /// Without its frame.
  std::optional<DecodedFrame> last_;
  Clock::time_point due_;

  /// How far a live source's schedule has been put off. If the source then never has to be waited
  /// for, that much of it is queued up somewhere.
  Clock::duration lag_;
  Clock::time_point last_wait_;
  Clock::time_point last_shown_;
  bool skipping_ = false;
};

}  // namespace cscam::feed
