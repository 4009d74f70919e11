// A private ioctl by which the feeder says what V4L2 has no field for. It comes after S_FMT, which
// undoes it, and before the first frame.
#pragma once

#include <linux/videodev2.h>

#include <cstdint>

namespace cscam::videodev {

struct ContentNote {
  enum Flag : std::uint32_t {
    over_black = 1 << 0,
    /// Each frame of two interlaced fields is followed by itself deinterlaced.
    paired = 1 << 1,
  };

  /// In cd/m².
  std::uint32_t peak;
  /// A pixel::Siting.
  std::uint32_t siting;
  std::uint32_t flags;
};

inline constexpr std::uint32_t VIDIOC_CSCAM_CONTENT =
    _IOW('V', BASE_VIDIOC_PRIVATE + 1, ContentNote);

}  // namespace cscam::videodev
