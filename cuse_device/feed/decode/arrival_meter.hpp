// Tells a sender that works in real time from one that sends a file as fast as it can.
#pragma once

#include <chrono>
#include <cstddef>

namespace cscam::feed {

/// A longer step in a live source's timestamps is taken for a new start.
inline constexpr std::chrono::seconds longest_live_step{10};

/// Compares the times at which frames arrive with their timestamps. A pipe or a connection may
/// carry a camera or a whole file, and only this shows which. A LiveReader owns it, and guards it
/// with its mutex.
class ArrivalMeter {
 public:
  using Seconds = std::chrono::duration<double>;

  /// How fast a real-time sender's timestamps may run, as a multiple of our clock's speed.
  struct Tolerance {
    double fastest;
    /// The timestamps are only a guess, so a real-time sender may also be slower by any amount.
    bool guessed;
  };
  /// For a container's timestamps, which are wrong only by the drift of the sender's clock.
  static constexpr Tolerance clock_drift{1.02, false};

  /// A frame has arrived at `arrival`. Its timestamp is `step` after the previous frame's.
  void add(Seconds arrival, Seconds step, const Tolerance& tolerance);
  /// We have stopped reading for a while, so the next arrivals say nothing about the sender.
  void note_pause();

  bool real_time() const { return real_time_; }
  std::size_t burst() const { return burst_; }

 private:
  /// Called for each frame that we had to wait for, and that is therefore the sender's newest.
  void judge(const Tolerance& tolerance);
  void restart();

  Seconds last_arrival_{-1};
  bool real_time_ = false;
  /// How long the sender must keep to real time. It doubles whenever the verdict proves wrong.
  Seconds trial_{0.25};

  /// A measurement is under way. It has lasted `elapsed_`, in which we have waited for `waits_`
  /// frames, and the timestamps have gained `lead_` on our clock.
  bool measuring_ = false;
  Seconds elapsed_{};
  std::size_t waits_ = 0;
  Seconds lead_{};

  std::size_t burst_ = 1;
  std::size_t current_burst_ = 0;
  std::size_t previous_burst_ = 1;
};

}  // namespace cscam::feed
