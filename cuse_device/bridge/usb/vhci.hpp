// Controls vhci-hcd, the kernel's virtual USB host controller, through its files in sysfs.
#pragma once

#include <array>
#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "bridge/usb/caps.hpp"
#include "system/descriptor.hpp"

namespace cscam::bridge::vhci {

using Deadline = std::chrono::steady_clock::time_point;

/// The modules that a USB webcam needs.
inline constexpr std::array<const char*, 2> modules{"vhci_hcd", "uvcvideo"};
/// What to tell a user whose kernel lacks one of them.
inline constexpr const char* module_advice =
    "install linux-modules-extra-$(uname -r) on Ubuntu, kernel-modules-extra on Fedora, or on "
    "Debian a kernel that is not for the cloud";

/// This folder exists while the module is loaded. Its files control every controller's ports.
inline constexpr const char* first_controller = "/sys/devices/platform/vhci_hcd.0";
/// The kernel sends no event when a port's state changes, so we poll.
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
  /// A socket is attached to the port, or the kernel is still removing the port's last device.
  bool occupied;
  /// The sysfs folder that a device in this port has, or would have.
  std::string device;
};

/// A port with our socket attached. Closing the socket unplugs the device, even if we crash.
struct Attachment {
  Port port;
  Descriptor socket;
};

std::vector<Port> list_ports();
/// Reads the port's state again, whereas Port::occupied is as list_ports() found it.
bool is_occupied(const Port& port);

/// Returns nothing if someone else has just taken the port. Throws std::system_error.
std::optional<Attachment> attach(const Port& port);

/// Unbinds and rebinds its driver, which unplugs its devices and resets its hubs. No other
/// controller is safe to unbind: its status file would stay, and reading that crashes the kernel.
/// Throws std::system_error.
void restart_first_controller();
/// Completes a restart that a crash has cut short, if there is one. Throws std::system_error.
void bind_first_controller();

/// Returns the /dev/videoN that uvcvideo has made for a port's `device`, if there is one yet.
std::optional<std::string> node_of(const std::string& device);

/// Polls until `condition()` holds. Returns false if the deadline came first.
bool await(const std::function<bool()>& condition, Deadline deadline);

}  // namespace cscam::bridge::vhci
