// What lets the camera direct a feeder: for `cscam show`, --every-frame and --once.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "camera/camera.hpp"

namespace cscam::camera {

struct PlaybackOptions {
  /// With a name, the playback gets a slot of its own. Its first frame replaces whatever readers
  /// were getting, and its last frame stays until another replaces it or the camera is reset.
  std::optional<std::string> shown_as;
  /// Each frame goes to each reader exactly once, and the next must wait until it has.
  bool every_frame = false;
  /// The source starts again from its first frame when the last reader has left.
  bool rewinds = false;
  /// The camera calls this when `next_step` or `replaced` may have a new answer. Its lock is held,
  /// so this must only wake a thread.
  std::function<void()> on_change;
};

/// One feeder's playing of one source. It outlasts the feeder's Producer, which is replaced
/// whenever the format changes. The caller of Camera::start_playback() owns it, and the camera's
/// lock guards it.
class Playback {
 public:
  enum class Step : std::uint8_t { wait, send_frame, rewind, stop };

  Playback(const Playback&) = delete;
  Playback& operator=(const Playback&) = delete;
  ~Playback();

  /// The slot that its Producer must connect to.
  const SlotRef& slot() const { return slot_; }
  /// What the feeder should do now. The answer is `wait` while nobody reads, and until a reader has
  /// had the first frame. `rewind` is given once for each request.
  Step next_step();
  /// Whether another playback or a reset has taken its place.
  bool replaced() const;
  /// Readers get no frame after the newest.
  void end_stream();

 private:
  friend class Camera;
  Playback(CameraState& camera, SlotRef slot, PlaybackOptions options);

  CameraState& camera_;
  const SlotRef slot_;
  const PlaybackOptions options_;
};

}  // namespace cscam::camera
