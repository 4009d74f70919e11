// Chooses what the PipeWire node offers.
#pragma once

#include "bridge/pipewire/pipewire.hpp"
#include "v4l2/core/device.hpp"

namespace cscam::daemon {

/// The first of --modes, or else the size and rate that the source is expected to have. It takes
/// the device's mutex.
bridge::PipeWireCaps pipewire_caps(v4l2::Device& device);

}  // namespace cscam::daemon
