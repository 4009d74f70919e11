// The feeder's end of a playback, through which the camera directs it. It is used for `cscam show`,
// --every-frame and --once.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <thread>

#include "client/device.hpp"
#include "system/play_options.hpp"
#include "system/wakeup.hpp"

namespace cscam::feed {

/// Thrown when the last reader has left, so that the next one can start from the first frame.
struct RewindRequested {};

/// A handle of the input node that stays open while the Output's own handle comes and goes. The
/// main thread owns it and is the only one to call it. Errors are std::runtime_error.
class Playback {
 public:
  /// With `on_shown`, the source replaces the camera's picture, and that function is called once it
  /// has.
  Playback(const std::string& node, PlayOptions options, std::function<void()> on_shown = {});

  const PlayOptions& options() const { return options_; }
  bool shows() const { return shows_; }
  /// Whether the picture has yet to be replaced.
  bool awaits_first_frame() const { return on_shown_ != nullptr; }

  /// Call it when the source has been opened. From the first call on, the process exits as soon as
  /// the playback is replaced or the camera ends, whatever the main thread is waiting for.
  void start(const std::string& source, bool can_rewind);
  /// Makes `output` the handle that sends its frames. Throws std::system_error.
  void join(const client::Device& output) const;
  /// Call it after each whole frame.
  void on_frame_sent();
  /// Waits until the camera wants the next frame, and returns whether that took a wait. Throws
  /// RewindRequested.
  bool await_readers() const;
  void end_stream() const;

 private:
  void exit_when_replaced(const std::stop_token& stop) const;

  const client::Device device_;
  const PlayOptions options_;
  const bool shows_;
  std::function<void()> on_shown_;
  std::uint32_t ticket_ = 0;
  const Wakeup stopping_;
  std::jthread watcher_;
};

}  // namespace cscam::feed
