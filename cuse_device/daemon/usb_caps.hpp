// Chooses the formats, sizes, rates and controls of the --usb webcams, from the options and from
// what the capture node lists.
#pragma once

#include <vector>

#include "bridge/usb/caps.hpp"
#include "daemon/options.hpp"
#include "v4l2/core/device.hpp"

namespace cscam::daemon {

/// Returns one entry for each webcam. Call it before the nodes are served. The controls in the
/// result refer to `device`.
std::vector<bridge::UsbWebcamCaps> usb_caps(const Options& options, v4l2::Device& device);

}  // namespace cscam::daemon
