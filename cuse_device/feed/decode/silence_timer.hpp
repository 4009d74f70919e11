// The time limit of network sources.
#pragma once

#include <atomic>
#include <chrono>
#include <ctime>
#include <stop_token>
#include <string>
#include <thread>

namespace cscam::feed {

/// Measures how long a source has been waited for since it last sent anything. The thread that
/// reads the source owns it, and gives up when it has `expired`.
///
/// Some calls cannot be interrupted, such as the look-up of a host name. If the owner stays asleep
/// in one after the limit, the timer's own thread logs `message` and ends the process.
class SilenceTimer {
 public:
  static constexpr std::chrono::seconds limit{10};

  explicit SilenceTimer(std::string message);

  /// Only the time between these two calls counts.
  void start_waiting() { waiting_ = true; }
  void stop_waiting() { waiting_ = false; }
  /// The source has sent something.
  void reset() { silent_milliseconds_ = 0; }

  std::chrono::milliseconds silence() const {
    return std::chrono::milliseconds{silent_milliseconds_};
  }
  bool expired() const { return silence() >= limit; }
  const std::string& message() const { return message_; }

 private:
  void count(const std::stop_token& stop, clockid_t owner_clock);

  const std::string message_;
  std::atomic<bool> waiting_{false};
  std::atomic<std::chrono::milliseconds::rep> silent_milliseconds_{0};
  std::jthread thread_;
};

}  // namespace cscam::feed
