// Runs --source or --exec for as long as someone is reading.
#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <thread>
#include <vector>

#include "camera/camera.hpp"
#include "camera/pacing.hpp"
#include "source/process.hpp"
#include "system/connection.hpp"
#include "system/play_options.hpp"
#include "system/source_options.hpp"
#include "system/wakeup.hpp"

namespace cscam::source {

using camera::Clock;

struct SupervisorOptions {
  /// A file, URL or device for the feeder.
  std::string source;
  /// A shell command to run instead. If both are empty, nothing ever runs.
  std::string exec;
  Account account;
  SourceOptions source_options;
  PlayOptions play;
};

/// Starts the source when the camera has readers, stops it when they have gone, and restarts it if
/// it exits. The Service owns it, and it must outlive the camera whose `on_demand` calls
/// `set_wanted`. It runs on a thread of its own, and shares only atomics with other threads.
class Supervisor {
 public:
  /// `standing_by` is null, or a feeder that has the source open. The first run then uses it.
  Supervisor(SupervisorOptions options, std::unique_ptr<Child> standing_by);

  /// Call it once, after the input node has been published. Stopping the returned thread ends the
  /// source's processes. Do that while the nodes are still served, so that the processes can close
  /// them.
  [[nodiscard]] std::jthread start(camera::Camera& camera, const std::string& input_node);

  /// Tells the supervisor whether the camera has readers. Any thread may call it, and it never
  /// waits. Returns whether the source is about to start.
  bool set_wanted(bool wanted);

  /// Stops the source, and starts it anew if it is wanted. Any thread may call it, and it never
  /// waits. Returns false if there is no source.
  bool restart();

 private:
  void supervise(camera::Camera& camera, const Command& command, const std::stop_token& stop);
  /// Runs the source once. Returns nothing if we stopped it, and otherwise a text that says how it
  /// exited.
  std::optional<std::string> run(camera::Camera& camera, const Command& command,
                                 const std::stop_token& stop);

  std::unique_ptr<Child> start_child(const Command& command);

  bool has_source() const { return !options_.source.empty() || !options_.exec.empty(); }

  const SupervisorOptions options_;
  const Connection connection_;
  std::unique_ptr<Child> standing_by_;
  /// The feeder's mode, and what follows it.
  std::vector<std::string> feeder_arguments_;
  std::atomic<bool> wanted_{false};
  std::atomic<bool> restart_{false};
  /// Under --once, the source has ended, and its readers have not left yet.
  std::atomic<bool> played_{false};
  /// The earliest time at which the source may start. It is time_point::max() while the source
  /// runs, or if there is none.
  std::atomic<Clock::time_point> not_before_;
  Wakeup wakeup_;
};

}  // namespace cscam::source
