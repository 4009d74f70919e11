// v4l2loopback's private event, which tells a producer whether anyone is reading. v4l2-relayd and
// others start their own source only when it says so.
#pragma once

#include <linux/videodev2.h>

#include <cstdint>
#include <functional>
#include <memory>

#include "camera/camera.hpp"
#include "v4l2/core/events.hpp"

namespace cscam::v4l2 {

/// Raises the event for one Handle, which owns it. The device's mutex guards it. The camera may not
/// take that mutex, so it only wakes the handle, and `update` raises the event.
class ClientUsage {
 public:
  /// Whether `type` is one of the event's two numbers.
  static bool is_event(std::uint32_t type);

  /// The camera calls `wake` when the first reader comes or the last one goes.
  ClientUsage(camera::Camera& camera, std::function<void()> wake);

  /// Raises the event if its value has changed. Call it before looking at `events`.
  void update(Events& events);
  /// For V4L2_EVENT_SUB_FL_SEND_INITIAL.
  void raise(Events& events, std::uint32_t type) const;

 private:
  camera::Camera& camera_;
  const std::shared_ptr<const void> watch_;
  bool has_readers_;
};

}  // namespace cscam::v4l2
