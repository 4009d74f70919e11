// Runs --source or --exec for as long as someone is reading.
#pragma once

#include <atomic>
#include <optional>
#include <stop_token>
#include <string>
#include <thread>

#include "camera/camera.hpp"
#include "camera/pacing.hpp"
#include "source/process.hpp"
#include "system/tls_options.hpp"
#include "system/wakeup.hpp"

namespace cscam::source {

using camera::Clock;

struct SupervisorOptions {
  /// A file, URL or device for the feeder.
  std::string source;
  /// A shell command to run instead. If both are empty, nothing ever runs.
  std::string exec;
  Account account;
  TlsOptions tls;
};

/// Exponential back-off for restarting a source that has exited.
class Backoff {
 public:
  /// Returns the delay before the next start. It doubles after each short run, and a long run
  /// resets it.
  Clock::duration after_run_of(Clock::duration run);

 private:
  static constexpr std::chrono::milliseconds first{250};
  static constexpr std::chrono::seconds longest{30};
  static constexpr std::chrono::seconds long_run{10};

  Clock::duration next_ = first;
};

/// Starts the source when the camera has readers, stops it when they have gone, and restarts it if
/// it exits. The Service owns it, and it must outlive the camera whose `on_demand` calls
/// `set_wanted`. It runs on a thread of its own, and shares only atomics with other threads.
class Supervisor {
 public:
  explicit Supervisor(SupervisorOptions options);

  /// Call it once, after the input node has been published. Stopping the returned thread ends the
  /// source's processes. Do that while the nodes are still served, so that the processes can close
  /// them.
  [[nodiscard]] std::jthread start(camera::Camera& camera, const std::string& input_node);

  /// Tells the supervisor whether the camera has readers. Any thread may call it, and it never
  /// waits. Returns whether the source is about to start.
  bool set_wanted(bool wanted);

 private:
  void supervise(camera::Camera& camera, const Command& command, const std::stop_token& stop);
  /// Runs the source once. Returns nothing if we stopped it, and otherwise a text that says how it
  /// exited.
  std::optional<std::string> run(const Command& command, const std::stop_token& stop);

  const SupervisorOptions options_;
  std::atomic<bool> wanted_{false};
  /// The earliest time at which the source may start. It is time_point::max() while the source
  /// runs, or if there is none.
  std::atomic<Clock::time_point> not_before_;
  Wakeup wakeup_;
};

}  // namespace cscam::source
