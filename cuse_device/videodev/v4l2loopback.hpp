// What v4l2loopback adds to V4L2. It installs no header for these.
#pragma once

#include <linux/videodev2.h>

#include <cstdint>

namespace cscam::videodev {

/// V4L2_EVENT_PRI_CLIENT_USAGE, which 0.12 lacks. Its payload is a 32-bit count, which is 0 while
/// no reader streams.
inline constexpr std::uint32_t client_usage_event = V4L2_EVENT_PRIVATE_START + 0x08e00001;
/// The same event in Ubuntu's older builds of the module.
inline constexpr std::uint32_t ubuntu_client_usage_event = V4L2_EVENT_PRIVATE_START;

}  // namespace cscam::videodev
