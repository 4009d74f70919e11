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
  /// Or a shell command. With neither, nothing ever runs.
  std::string exec;
  Account account;
  TlsOptions tls;
};

/// The delays before a source that has ended is started again.
class Backoff {
 public:
  /// Doubles with each short run; a long one starts the series afresh.
  Clock::duration after_run_of(Clock::duration run);

 private:
  static constexpr std::chrono::milliseconds first{250};
  static constexpr std::chrono::seconds longest{30};
  static constexpr std::chrono::seconds long_run{10};

  Clock::duration next_ = first;
};

/// Must outlive the camera whose `on_demand` calls `set_wanted`.
class Supervisor {
 public:
  explicit Supervisor(SupervisorOptions options);

  /// Call it once, when the input node is being served. Ending the thread that it returns ends the
  /// source's processes; do that while the nodes are still served, so that they can close.
  [[nodiscard]] std::jthread start(camera::Camera& camera, const std::string& input_node);

  /// For any thread; it only wakes the supervisor. Returns whether the source is about to start.
  bool set_wanted(bool wanted);

 private:
  void supervise(camera::Camera& camera, const Command& command, const std::stop_token& stop);
  /// Empty if we ended it; else how it ended, in words.
  std::optional<std::string> run(const Command& command, const std::stop_token& stop);

  const SupervisorOptions options_;
  std::atomic<bool> wanted_{false};
  /// When the source may next start: the end of time while it runs, or if there is none.
  std::atomic<Clock::time_point> not_before_;
  Wakeup wakeup_;
};

}  // namespace cscam::source
