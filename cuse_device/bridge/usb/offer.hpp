// What a USB webcam offers. It is fixed for as long as the webcam is plugged in.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "camera/pacing.hpp"
#include "cscam/pixel/frame_format.hpp"

namespace cscam::bridge {

/// The kernel's numbers for them. Its driver asks for 16 KiB at a time at the one, and 32 at the
/// other.
enum class UsbSpeed : std::uint8_t { high = 3, super = 5 };

/// One of the camera's picture controls. The functions are called on the webcam's thread.
struct UsbControl {
  /// V4L2's. One that UVC lacks is left out.
  std::uint32_t id;
  std::int32_t minimum;
  std::int32_t maximum;
  std::int32_t initial;
  std::function<std::int32_t()> get;
  std::function<void(std::int32_t)> set;
};

struct UsbOffer {
  /// The kernel's driver computes a frame's bits in an int.
  static constexpr pixel::Size largest_size{8192, 8192};

  std::string name;
  std::string serial;
  /// Of YUYV, NV12 and MJPG. The first is the default.
  std::vector<const pixel::PixelFormat*> formats;
  /// They suit every format.
  std::vector<pixel::Size> sizes;
  /// Fastest first.
  std::vector<camera::Interval> intervals;
  std::size_t default_size = 0;
  std::size_t default_interval = 0;
  /// BT.601 or BT.709. The other labels are a webcam's: sRGB, in limited range.
  pixel::Encoding encoding = pixel::Encoding::bt601;
  std::vector<UsbControl> controls;

  pixel::FrameFormat frame_format(std::size_t format, std::size_t size) const {
    return {*formats[format], sizes[size], {.encoding = encoding}};
  }
};

}  // namespace cscam::bridge
