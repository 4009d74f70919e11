// The private ioctls with which the feeder says what V4L2 has no field for.
#pragma once

#include <linux/videodev2.h>

#include <cstdint>

#include "cscam/pixel/plan.hpp"
#include "videodev/presentation.hpp"

namespace cscam::videodev {

/// All that a producer can say of its frames, beyond their format.
struct Content : pixel::Content {
  PresentationOptions options;
  PresentationHints hints;
};

/// The argument of VIDIOC_CSCAM_CONTENT. A daemon ignores the flags that it does not know.
struct ContentNote {
  enum Flag : std::uint32_t {
    over_black = 1 << 0,
    /// Each interlaced frame is followed by a deinterlaced copy of itself.
    paired = 1 << 1,
    /// The source's own --fit, if it has one.
    contain = 1 << 2,
    cover = 1 << 3,
    /// The source has its own --background, which is in the top 24 bits of `flags`, as 0xRRGGBB.
    has_background = 1 << 4,
    /// The PresentationHints.
    needs_white = 1 << 5,
    sharp = 1 << 6,
    /// The transfer function is HLG, although the format says PQ.
    hlg = 1 << 7,
  };
  static constexpr std::uint32_t known_flags = (hlg << 1) - 1;
  static constexpr unsigned background_shift = 8;

  static ContentNote of(const Content& content);
  /// The caller must have checked `peak` and `siting`.
  Content content() const;

  /// The peak luminance, in cd/m².
  std::uint32_t peak;
  /// A pixel::Siting.
  std::uint32_t siting;
  std::uint32_t flags;
};

/// It comes after S_FMT, which resets these values, and before the first frame.
inline constexpr std::uint32_t VIDIOC_CSCAM_CONTENT =
    _IOW('V', BASE_VIDIOC_PRIVATE + 1, ContentNote);
/// Returns the daemon's ContentNote::known_flags. The daemon may be older than the feeder.
inline constexpr std::uint32_t VIDIOC_CSCAM_CONTENT_FLAGS =
    _IOR('V', BASE_VIDIOC_PRIVATE + 2, std::uint32_t);
/// Has the effect of sending the last frame again. Gives ENODATA if the camera has not kept that.
inline constexpr std::uint32_t VIDIOC_CSCAM_REPEAT = _IO('V', BASE_VIDIOC_PRIVATE + 3);
/// Adds to the count of frames that the producer has dropped, for `cscam status`.
inline constexpr std::uint32_t VIDIOC_CSCAM_DROPPED =
    _IOW('V', BASE_VIDIOC_PRIVATE + 4, std::uint32_t);

}  // namespace cscam::videodev
