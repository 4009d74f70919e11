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

/// Reads the camera on its own thread, and writes each frame to one v4l2loopback device. If the
/// device is missing, busy or removed, it logs that and keeps trying. The daemon owns it. It needs
/// no lock, because only its thread changes it.
class Loopback {
 public:
  /// `address` is DEVICE[,SPEC]. Throws pixel::SpecError.
  Loopback(camera::Camera& camera, std::string_view address);

 private:
  void run(const std::stop_token& stop);
  /// Opens the device and writes frames until it is stopped. Throws std::exception on any failure.
  void mirror(const std::stop_token& stop);

  camera::Camera& camera_;
  const client::Address address_;
  const pixel::FrameFormat wanted_;
  /// The error that was logged last, so that it is not repeated.
  std::string last_error_;
  Wakeup wakeup_;
  std::jthread thread_;
};

}  // namespace cscam::bridge
