// A private ioctl with which the feeder describes what V4L2 has no field for. The feeder sends it
// after S_FMT, which resets these values, and before the first frame.
#pragma once

#include <linux/videodev2.h>

#include <cstdint>

namespace cscam::videodev {

struct ContentNote {
  enum Flag : std::uint32_t {
    over_black = 1 << 0,
    /// Each interlaced frame is followed by a deinterlaced copy of itself.
    paired = 1 << 1,
  };

  /// The peak luminance, in cd/m².
  std::uint32_t peak;
  /// A pixel::Siting.
  std::uint32_t siting;
  std::uint32_t flags;
};

inline constexpr std::uint32_t VIDIOC_CSCAM_CONTENT =
    _IOW('V', BASE_VIDIOC_PRIVATE + 1, ContentNote);

}  // namespace cscam::videodev
