// What the webcams of --usb offer, from the options and from what the camera's own node lists.
#pragma once

#include <vector>

#include "bridge/usb_offer.hpp"
#include "cli/serve.hpp"
#include "v4l2/device.hpp"

namespace cscam::cli {

/// Call it before the nodes are served. Their controls refer to `device`.
std::vector<bridge::UsbOffer> usb_offers(const ServeOptions& options, v4l2::Device& device);

}  // namespace cscam::cli
