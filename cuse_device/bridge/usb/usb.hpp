// The bridge that plugs the camera in as USB webcams, of which the kernel's own driver makes nodes.
#pragma once

#include <condition_variable>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "bridge/usb/offer.hpp"
#include "camera/camera.hpp"
#include "system/wakeup.hpp"

namespace cscam::bridge {

/// Keeps the webcams plugged in or unplugged, as it was last told. A thread of its own does all
/// that may take long, and holds no lock meanwhile. What goes wrong is logged, and costs only that
/// webcam. For any thread.
class Usb {
 public:
  /// They start unplugged.
  Usb(camera::Camera& camera, std::vector<UsbOffer> offers);

  /// Returns at once.
  void plug();
  /// Returns when the kernel has removed them, or after a few seconds.
  void unplug();

  /// After `plug`, waits for the kernel to make their nodes, and returns the paths.
  std::vector<std::string> await_nodes();

 private:
  void supervise(camera::Camera& camera, const std::stop_token& stop);

  const std::vector<UsbOffer> offers_;
  const Wakeup wakeup_;

  /// Guards the three members after the condition.
  std::mutex mutex_;
  std::condition_variable applied_;
  bool wanted_ = false;
  /// The last value of `wanted_` that the thread has acted on. Empty while it plugs them in.
  std::optional<bool> plugged_ = false;
  /// The sysfs folders of the webcams that are in a port.
  std::vector<std::string> devices_;

  std::jthread thread_;
};

}  // namespace cscam::bridge
