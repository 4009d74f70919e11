// The formats, sizes, frame rates and controls of a USB webcam.
#pragma once

#include <linux/usb/ch9.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "camera/pacing.hpp"
#include "cscam/pixel/frame_format.hpp"

namespace cscam::bridge {

/// uvcvideo asks for 16 KiB in each transfer at high speed, and for 32 KiB at SuperSpeed.
enum class UsbSpeed : std::uint8_t { high = USB_SPEED_HIGH, super = USB_SPEED_SUPER };

/// One of the camera's picture controls. The functions are called on the webcam's thread.
struct UsbControl {
  /// A V4L2_CID_* value. The webcam leaves out a control that UVC does not have.
  std::uint32_t id;
  std::int32_t minimum;
  std::int32_t maximum;
  std::int32_t initial;
  std::function<std::int32_t()> get;
  std::function<void(std::int32_t)> set;
};

/// What a webcam's descriptors advertise. `Usb` owns these and never changes them, so any thread
/// may read them.
struct UsbWebcamCaps {
  /// uvcvideo computes the number of bits in a frame in an int, which a larger size would overflow.
  static constexpr pixel::Size largest_size{8192, 8192};

  std::string name;
  std::string serial;
  /// Each is YUYV, NV12 or MJPG. The first is the default.
  std::vector<const pixel::PixelFormat*> formats;
  /// Every format has all of these sizes.
  std::vector<pixel::Size> sizes;
  /// The shortest interval comes first.
  std::vector<camera::Interval> intervals;
  std::size_t default_size = 0;
  std::size_t default_interval = 0;
  /// BT.601 or BT.709. The rest of the colorimetry is that of any webcam: sRGB, in limited range.
  pixel::Encoding encoding = pixel::Encoding::bt601;
  std::vector<UsbControl> controls;

  pixel::FrameFormat frame_format(std::size_t format, std::size_t size) const {
    return {*formats[format], sizes[size], {.encoding = encoding}};
  }
};

}  // namespace cscam::bridge
