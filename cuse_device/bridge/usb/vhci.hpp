// The kernel's virtual USB host controller, vhci-hcd, and the driver that makes a webcam a node.
#pragma once

#include <array>
#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "bridge/usb/offer.hpp"
#include "system/descriptor.hpp"

namespace cscam::bridge::vhci {

using Deadline = std::chrono::steady_clock::time_point;

/// The modules that a USB webcam takes.
inline constexpr std::array<const char*, 2> modules{"vhci_hcd", "uvcvideo"};
/// For a kernel that lacks one.
inline constexpr const char* module_advice =
    "install linux-modules-extra-$(uname -r) on Ubuntu, kernel-modules-extra on Fedora, or on "
    "Debian a kernel that is not for the cloud";

/// It exists while the module is loaded, and has the files that control all of the ports.
inline constexpr const char* first_controller = "/sys/devices/platform/vhci_hcd.0";
/// A port's state raises no event.
inline constexpr std::chrono::milliseconds polling_interval{20};

/// Each controller has a root hub for each of the two speeds.
struct Hub {
  unsigned controller;
  UsbSpeed speed;

  bool operator<(const Hub& other) const {
    return std::tie(controller, speed) < std::tie(other.controller, other.speed);
  }
};

struct Port {
  Hub hub;
  unsigned number;
  /// It has a socket, or the kernel is still removing its last device.
  bool occupied;
  /// The folder in sysfs that a device in it has.
  std::string device;
};

/// A port with our socket in it. Closing the socket, as our death does, unplugs the device.
struct Attachment {
  Port port;
  Descriptor socket;
};

std::vector<Port> list_ports();
/// As it is now.
bool is_occupied(const Port& port);

/// Empty if someone else has just taken the port. Throws std::system_error.
std::optional<Attachment> attach(const Port& port);

/// Unbinds its driver and binds it again, which unplugs its devices and resets its hubs. No other
/// controller is safe to unbind: its status file would stay, and reading that crashes the kernel.
/// Throws std::system_error.
void restart_first_controller();
/// Completes a restart that a crash has cut short, if there is one. Throws std::system_error.
void bind_first_controller();

/// The /dev/videoN that the kernel has made of a port's `device`, if it has.
std::optional<std::string> node_of(const std::string& device);

/// Polls until `condition()` holds. False if the deadline came first.
bool await(const std::function<bool()>& condition, Deadline deadline);

}  // namespace cscam::bridge::vhci
