// Loading the kernel modules that a USB webcam needs.
#pragma once

#include <stop_token>

namespace cscam::bridge::vhci {

/// Runs modprobe or systemctl for each of `modules` that is not loaded, so hold no lock across it.
/// Throws std::runtime_error, which says what to install.
void load_modules(const std::stop_token& stop);

}  // namespace cscam::bridge::vhci
