// The kernel's virtual USB host controller, vhci-hcd, and the driver that makes a webcam a node.
#pragma once

#include <array>
#include <chrono>
#include <optional>
#include <string>

#include "bridge/usb_offer.hpp"
#include "system/descriptor.hpp"

namespace cscam::bridge::vhci {

using Deadline = std::chrono::steady_clock::time_point;

/// The modules that a USB webcam takes.
inline constexpr std::array<const char*, 2> modules{"vhci_hcd", "uvcvideo"};
/// For a kernel that lacks one.
inline constexpr const char* module_cure =
    "install linux-modules-extra-$(uname -r) on Ubuntu, kernel-modules-extra on Fedora, or on "
    "Debian a kernel that is not for the cloud";

/// A port with our socket in it. Closing the socket, as our death does, unplugs the device.
struct Port {
  unsigned number;
  UsbSpeed speed;
  Descriptor socket;
};

/// Loads the modules if need be, and takes a free port. Throws std::runtime_error, with the cure.
Port attach();

/// The /dev/videoN that the kernel makes of the device in a port. Empty if none has come by then.
std::optional<std::string> await_node(unsigned port, Deadline deadline);

/// Until the kernel has noticed that a port's socket is closed.
void await_free(unsigned port, Deadline deadline);

}  // namespace cscam::bridge::vhci
