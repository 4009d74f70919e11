// The private ioctls of a camera's input node, with which `cscam show`, `cscam simulate` and the
// feeder direct the camera. Their arguments hold no pointers and no descriptors.
#pragma once

#include <linux/videodev2.h>

#include <array>
#include <cstdint>
#include <string_view>

namespace cscam::videodev {

/// What is wrong with the camera, as `cscam simulate` makes it seem.
enum class Fault : std::uint32_t { none, unplugged, busy, frozen };

/// As `cscam simulate` and the status spell them.
inline constexpr std::array<std::string_view, 4> fault_names{"normal", "unplugged", "busy",
                                                             "frozen"};

struct PlayRequest {
  enum Flag : std::uint32_t {
    /// The first frame replaces the picture, whoever else is feeding the camera.
    show = 1 << 0,
    /// VIDIOC_CSCAM_AWAIT waits until each reader has had the newest frame.
    every_frame = 1 << 1,
    /// The feeder can start again from the first frame.
    rewinds = 1 << 2,
  };

  std::uint32_t flags;
  /// The driver sets it, for VIDIOC_CSCAM_JOIN.
  std::uint32_t ticket;
  /// What `cscam status` calls a shown source. It needs no terminator.
  char name[256];
};

struct AwaitReply {
  enum Flag : std::uint32_t {
    /// The feeder must start again from the first frame.
    rewind = 1 << 0,
    waited = 1 << 1,
  };

  std::uint32_t flags;
};

/// Starts a playback, which lasts until this handle is closed. poll() reports POLLPRI on the handle
/// once another playback or a reset has replaced it.
inline constexpr std::uint32_t VIDIOC_CSCAM_PLAY = _IOWR('V', BASE_VIDIOC_PRIVATE + 8, PlayRequest);
/// Makes this handle the one that sends the frames of the playback with that ticket. It comes
/// before S_FMT. The feeder opens a new handle for each format.
inline constexpr std::uint32_t VIDIOC_CSCAM_JOIN =
    _IOW('V', BASE_VIDIOC_PRIVATE + 9, std::uint32_t);
/// Waits until the camera wants the playback's next frame. Gives ECANCELED if it was replaced.
inline constexpr std::uint32_t VIDIOC_CSCAM_AWAIT = _IOR('V', BASE_VIDIOC_PRIVATE + 10, AwaitReply);
/// Ends the playback's stream: after the newest frame, DQBUF gives EPIPE and read() gives 0.
inline constexpr std::uint32_t VIDIOC_CSCAM_END = _IO('V', BASE_VIDIOC_PRIVATE + 11);

inline constexpr std::uint32_t VIDIOC_CSCAM_SIMULATE = _IOW('V', BASE_VIDIOC_PRIVATE + 12, Fault);
/// Returns the source, the controls, the default format and the fault to their state at start.
inline constexpr std::uint32_t VIDIOC_CSCAM_RESET = _IO('V', BASE_VIDIOC_PRIVATE + 13);

}  // namespace cscam::videodev
