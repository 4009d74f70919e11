// Another V4L2 camera as the source. Its frames and labels pass through untouched.
#pragma once

#include "client/address.hpp"
#include "feed/output.hpp"

namespace cscam::feed {

/// Throws std::runtime_error unless the device is a camera, or a v4l2loopback device that may
/// become one.
std::optional<ExpectedFormat> check_camera(const client::Address& address);

/// While the camera is unplugged, busy or silent, it leaves `output` to the placeholder and keeps
/// trying. It ends only when the output fails, with std::runtime_error.
[[noreturn]] void share_camera(const client::Address& address, Output& output);

}  // namespace cscam::feed
