// The application's side of a V4L2 node, for the feeder and the v4l2loopback bridge.
#pragma once

#include <linux/videodev2.h>

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "cscam/pixel/frame_format.hpp"
#include "system/descriptor.hpp"

namespace cscam::client {

enum class Direction : std::uint8_t { capture, output };

/// The path by which a program inside `cscam run` reaches one of the machine's hidden cameras.
std::string host_path(const std::string& path);
/// Turns such a path back into the one that the user gave.
std::string shown_path(const std::string& path);

/// An open V4L2 node. It uses the single- or the multi-planar API, whichever the node has, but only
/// formats with one memory plane. Errors are std::runtime_error, and name the node. It has no lock:
/// the feeder or the bridge that opens it uses it from one thread at a time.
class Device {
 public:
  Device(const std::string& path, Direction direction);

  /// As `shown_path` gives it.
  const std::string& path() const { return path_; }
  int descriptor() const { return descriptor_.get(); }
  std::string_view driver() const;
  bool is_loopback() const { return driver() == "v4l2 loopback"; }
  /// Whether it is safe to try cscam's private ioctls, whose numbers another driver may give any
  /// meaning. v4l2loopback does not use them, and a cscam node can report that driver's name.
  bool may_be_cscam() const { return driver() == "cscam" || is_loopback(); }
  /// For a node of cscam: whether its MMAP buffers are shared with the daemon.
  bool has_shared_buffers() const;
  /// Whether the node says that it works in this direction.
  bool capable() const;
  v4l2_buf_type type() const { return type_; }
  bool multiplanar() const { return V4L2_TYPE_IS_MULTIPLANAR(type_); }

  /// False, with errno set, if the ioctl fails.
  bool try_call(unsigned long request, void* argument) const;
  /// Throws if the ioctl fails. The message is "PATH: cannot " followed by `purpose`.
  void call(unsigned long request, void* argument, std::string_view purpose) const;

  /// Empty if the pixel format is not in our table, or has several memory planes.
  std::optional<pixel::FrameFormat> format() const;
  /// Calls VIDIOC_S_FMT. The driver may adjust the request, so call `format()` for the result.
  void set_format(const pixel::FrameFormat& wanted) const;
  /// The frame interval in seconds, if the driver reports one.
  std::optional<v4l2_fract> interval() const;
  /// Calls VIDIOC_S_PARM, and ignores the result.
  void set_interval(v4l2_fract interval) const;

  void write(std::span<const std::uint8_t> frame) const;

 private:
  std::string path_;
  Descriptor descriptor_;
  v4l2_capability capability_{};
  v4l2_buf_type type_;
};

/// Opens the input node of a cscam camera, for the ioctls of videodev/directing.hpp.
Device open_input_node(const std::string& path);

}  // namespace cscam::client
