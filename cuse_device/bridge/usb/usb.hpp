// The bridge that plugs the camera in as USB webcams, for which uvcvideo then makes real nodes.
#pragma once

#include <condition_variable>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "bridge/usb/caps.hpp"
#include "camera/camera.hpp"
#include "system/mutex.hpp"
#include "system/wakeup.hpp"

namespace cscam::bridge {

/// Keeps the webcams plugged in or unplugged, as it was last told. Its own thread does all the slow
/// work, without holding a lock. It logs a webcam's failure, which does not affect the others. The
/// daemon owns it, and any thread may call it.
class Usb {
 public:
  /// The webcams start unplugged.
  Usb(camera::Camera& camera, std::vector<UsbWebcamCaps> all_caps);

  /// Returns at once.
  void plug() CSCAM_EXCLUDES(mutex_);
  /// Returns when the kernel has removed the webcams, or after a few seconds.
  void unplug() CSCAM_EXCLUDES(mutex_);

  /// After `plug`, waits for the kernel to make their nodes, and returns the paths.
  std::vector<std::string> await_nodes() CSCAM_EXCLUDES(mutex_);

 private:
  void supervise(camera::Camera& camera, const std::stop_token& stop);

  const std::vector<UsbWebcamCaps> all_caps_;
  const Wakeup wakeup_;

  Mutex mutex_;
  std::condition_variable applied_;
  bool wanted_ CSCAM_GUARDED_BY(mutex_) = false;
  /// The last value of `wanted_` that the thread has acted on. It is empty during a change.
  std::optional<bool> plugged_ CSCAM_GUARDED_BY(mutex_) = false;
  /// The sysfs folders of the webcams that are in a port.
  std::vector<std::string> devices_ CSCAM_GUARDED_BY(mutex_);

  std::jthread thread_;
};

}  // namespace cscam::bridge
