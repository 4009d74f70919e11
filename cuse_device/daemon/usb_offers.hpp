// What the webcams of --usb offer, from the options and from what the camera's own node lists.
#pragma once

#include <vector>

#include "bridge/usb/offer.hpp"
#include "daemon/options.hpp"
#include "v4l2/core/device.hpp"

namespace cscam::daemon {

/// Call it before the nodes are served. Their controls refer to `device`.
std::vector<bridge::UsbOffer> usb_offers(const Options& options, v4l2::Device& device);

}  // namespace cscam::daemon
