// Finds and loads kernel modules, with libkmod.
#pragma once

#include <stop_token>
#include <string>

namespace cscam::bridge {

/// Whether the running kernel has a file for this module. A built-in module has none.
bool is_module_installed(const std::string& name);

/// Loads each of vhci::modules that is not loaded yet. This can take seconds, so hold no lock
/// across it. Throws std::runtime_error, whose message says what to install.
void load_usb_modules(const std::stop_token& stop);

}  // namespace cscam::bridge
