// Uses another V4L2 camera as the source. Its frames are passed on without conversion.
#pragma once

#include "client/address.hpp"
#include "feed/output.hpp"

namespace cscam::feed {

/// Throws std::runtime_error unless the device is a camera, or a v4l2loopback device that may
/// become one.
std::optional<ExpectedFormat> check_camera(const client::Address& address);

/// Copies the camera's frames to `output`. While the camera is unplugged, busy or silent, this
/// stops `output`, so that readers see the placeholder, and keeps retrying. It ends only when the
/// output fails, by throwing std::runtime_error.
[[noreturn]] void share_camera(const client::Address& address, Output& output);

}  // namespace cscam::feed
