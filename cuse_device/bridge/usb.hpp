// The bridge that plugs the camera in as USB webcams, of which the kernel's own driver makes nodes.
#pragma once

#include <list>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "bridge/vhci.hpp"
#include "camera/camera.hpp"

namespace cscam::bridge {

/// Each webcam has a thread. What goes wrong is logged, and costs only that webcam. For any thread.
class Usb {
 public:
  /// They start unplugged.
  Usb(camera::Camera& camera, std::vector<UsbOffer> offers);
  Usb(const Usb&) = delete;
  Usb& operator=(const Usb&) = delete;
  ~Usb();

  /// Does nothing if they are plugged in.
  void plug();
  /// Returns when the kernel has let go of them.
  void unplug();

  /// Waits for the kernel to make their nodes, and returns the paths.
  std::vector<std::string> await_nodes();

 private:
  struct Plugged {
    vhci::Port port;
    std::jthread thread;
  };

  void serve(const vhci::Port& port, const UsbOffer& offer, const std::stop_token& stop);

  camera::Camera& camera_;
  const std::vector<UsbOffer> offers_;
  std::mutex mutex_;
  std::list<Plugged> plugged_;
};

}  // namespace cscam::bridge
