#include "client/device.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>
#include <stdexcept>
#include <utility>

#include "preload/protocol.hpp"
#include "videodev/format.hpp"

namespace cscam::client {

std::string host_path(const std::string& path) {
  constexpr std::string_view dev = "/dev";
  if (!path.starts_with("/dev/")) return path;
  return std::string{preload::host_folder} + path.substr(dev.size());
}

std::string shown_path(const std::string& path) {
  if (!path.starts_with(preload::host_folder)) return path;
  return "/dev" + path.substr(preload::host_folder.size());
}

Device::Device(const std::string& path, Direction direction) : path_(shown_path(path)) {
  const bool capture = direction == Direction::capture;
  descriptor_ =
      Descriptor{open(path.c_str(), O_RDWR | O_CLOEXEC | O_NOCTTY | (capture ? O_NONBLOCK : 0))};
  if (!descriptor_) throw_errno("cannot open " + path_);
  if (!try_call(VIDIOC_QUERYCAP, &capability_))
    throw std::runtime_error{path_ + " is not a V4L2 device"};
  if (capability_.device_caps &
      (capture ? V4L2_CAP_VIDEO_CAPTURE_MPLANE : V4L2_CAP_VIDEO_OUTPUT_MPLANE)) {
    type_ = capture ? V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE : V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE;
  } else {
    type_ = capture ? V4L2_BUF_TYPE_VIDEO_CAPTURE : V4L2_BUF_TYPE_VIDEO_OUTPUT;
  }
}

std::string_view Device::driver() const {
  const auto* const text = reinterpret_cast<const char*>(capability_.driver);
  return {text, strnlen(text, sizeof capability_.driver)};
}

// A FUSE node is a stream unless it has shared buffers, so only then does lseek() move.
bool Device::has_shared_buffers() const {
  struct stat status {};
  const bool is_preload_node = fstat(descriptor(), &status) == 0 && S_ISCHR(status.st_mode) &&
                               preload::is_device_number(status.st_rdev);
  return is_preload_node || lseek(descriptor(), 1, SEEK_SET) == 1;
}

bool Device::capable() const {
  return multiplanar() ||
         (capability_.device_caps &
          (V4L2_TYPE_IS_OUTPUT(type_) ? V4L2_CAP_VIDEO_OUTPUT : V4L2_CAP_VIDEO_CAPTURE)) != 0;
}

bool Device::try_call(unsigned long request, void* argument) const {
  return TEMP_FAILURE_RETRY(ioctl(descriptor(), request, argument)) == 0;
}

void Device::call(unsigned long request, void* argument, std::string_view purpose) const {
  if (try_call(request, argument)) return;
  const int error = errno;
  throw_errno(fmt::format("{}: cannot {}", path_, purpose), error);
}

std::optional<pixel::FrameFormat> Device::format() const {
  v4l2_format format{.type = type_};
  call(VIDIOC_G_FMT, &format, "get the format");
  const videodev::FormatRequest reply = videodev::decode(format);
  const pixel::PixelFormat* const layout = pixel::find_format(reply.fourcc);
  if (!layout || layout->memory_planes != 1) return std::nullopt;
  return pixel::FrameFormat{*layout, reply.size, pixel::resolve_source(*layout, reply.colour),
                            reply.field, reply.strides};
}

void Device::set_format(const pixel::FrameFormat& wanted) const {
  v4l2_format format =
      videodev::encode({wanted, {static_cast<std::uint32_t>(wanted.buffer_bytes())}}, type_);
  call(VIDIOC_S_FMT, &format, "set the format");
}

std::optional<v4l2_fract> Device::interval() const {
  v4l2_streamparm parameters{.type = type_, .parm = {.raw_data = {}}};
  if (!try_call(VIDIOC_G_PARM, &parameters)) return std::nullopt;
  const v4l2_fract interval = parameters.parm.capture.timeperframe;
  if (interval.numerator == 0 || interval.denominator == 0) return std::nullopt;
  return interval;
}

void Device::set_interval(v4l2_fract interval) const {
  v4l2_streamparm parameters{.type = type_, .parm = {.raw_data = {}}};
  parameters.parm.output.timeperframe = interval;
  try_call(VIDIOC_S_PARM, &parameters);
}

void Device::write(std::span<const std::uint8_t> frame) const {
  while (!frame.empty()) {
    const ssize_t count = TEMP_FAILURE_RETRY(::write(descriptor(), frame.data(), frame.size()));
    const int error = count < 0 ? errno : EIO;
    if (count <= 0) throw_errno("cannot write to " + path_, error);
    frame = frame.subspan(count);
  }
}

Device open_input_node(const std::string& path) {
  Device device{path, Direction::output};
  if (!device.may_be_cscam()) throw std::runtime_error{path + " is not a node of cscam"};
  if (!device.capable()) throw std::runtime_error{path + " is not a camera's input node"};
  return device;
}

}  // namespace cscam::client
