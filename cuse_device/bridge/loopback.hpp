// The bridge that mirrors the camera into a v4l2loopback device, for apps that list only the
// kernel's own devices.
#pragma once

#include <stop_token>
#include <string>
#include <string_view>
#include <thread>

#include "camera/camera.hpp"
#include "client/address.hpp"
#include "system/wakeup.hpp"

namespace cscam::bridge {

/// A reader of the camera, on a thread of its own. It logs a device that is missing, busy or
/// removed, and keeps trying.
class Loopback {
 public:
  /// `address` is DEVICE[,SPEC]. Throws pixel::SpecError.
  Loopback(camera::Camera& camera, std::string_view address);

 private:
  void run(const std::stop_token& stop);
  /// Throws std::exception when the device fails.
  void mirror(const std::stop_token& stop);

  camera::Camera& camera_;
  const client::Address address_;
  const pixel::FrameFormat wanted_;
  /// The failure last logged. It belongs to the thread.
  std::string trouble_;
  Wakeup wakeup_;
  std::jthread thread_;
};

}  // namespace cscam::bridge
