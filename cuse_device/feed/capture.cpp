#include "feed/capture.hpp"

#include <fmt/core.h>
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <memory>
#include <stdexcept>
#include <thread>
#include <vector>

#include "cscam/pixel/jpeg.hpp"
#include "feed/modes.hpp"
#include "system/log.hpp"
#include "system/wakeup.hpp"

namespace cscam::feed {
namespace {

using Bytes = std::span<const std::uint8_t>;
using client::Device;

constexpr std::uint32_t buffer_count = 4;
constexpr std::chrono::seconds longest_silence{10};
/// Cameras often give a few bad buffers as they start.
constexpr std::chrono::seconds longest_bad_run{2};
constexpr std::chrono::milliseconds retry_after{500};

/// A SPEC with what it leaves open taken from a mode.
pixel::Spec completed(pixel::Spec spec, const std::optional<Mode>& mode) {
  if (!mode) return spec;
  spec.pixel_format = mode->format;
  spec.width = mode->size.width;
  spec.height = mode->size.height;
  return spec;
}

/// The camera's own format, with the changes that the SPEC asks for.
pixel::FrameFormat set_format(const Device& device, const pixel::Spec& spec) {
  const std::optional<pixel::FrameFormat> current = device.format();
  if (current && !spec.pixel_format && !spec.width && !spec.height && !spec.field) return *current;

  const pixel::PixelFormat* format = spec.pixel_format;
  if (!format && current) format = &current->pixel_format();
  for (v4l2_fmtdesc entry{.type = device.type()};
       !format && device.try_call(VIDIOC_ENUM_FMT, &entry); ++entry.index) {
    format = pixel::find_format(pixel::Fourcc{entry.pixelformat});
    if (format && format->memory_planes != 1) format = nullptr;
  }
  if (format) {
    const pixel::Size size = current ? current->size() : pixel::Size{1280, 720};
    device.set_format({*format,
                       {spec.width.value_or(size.width), spec.height.value_or(size.height)},
                       pixel::resolve_source(*format, {}),
                       spec.field.value_or(current ? current->field() : pixel::Field::none)});
    if (const auto result = device.format()) return *result;
  }
  throw std::runtime_error{device.path() + " has no format that cscam can read"};
}

pixel::FrameFormat negotiate(const Device& device, const pixel::Spec& spec) {
  v4l2_format probe{.type = device.type()};
  if (device.is_loopback() && !device.try_call(VIDIOC_G_FMT, &probe))
    throw std::runtime_error{device.path() + " has no writer"};
  const std::optional<Mode> mode = best_mode(list_modes(device), spec, device.format());
  const pixel::FrameFormat format = set_format(device, completed(spec, mode));
  if (mode) device.set_interval(mode->interval);
  return format;
}

/// A stream of JPEG frames is cut at their end markers, which some cameras leave out.
void write_jpeg(const Output& output, Bytes frame) {
  static constexpr std::array<std::uint8_t, 2> end_marker{0xff, 0xd9};
  std::size_t end = frame.size();
  while (end > 0 && frame[end - 1] == 0) --end;
  // The zero after 0xff in a scan is no padding.
  if (end > 0 && end < frame.size() && frame[end - 1] == 0xff) ++end;
  output.write(frame.first(end));
  if (end < 2 || !std::ranges::equal(frame.subspan(end - 2, 2), end_marker))
    output.write(end_marker);
}

/// Cameras often state the wrong labels, so a SPEC's take their place.
pixel::FrameFormat relabelled(const pixel::FrameFormat& format, const pixel::Spec& spec) {
  const pixel::PixelFormat& layout = format.pixel_format();
  return {layout, format.size(),
          pixel::resolve_target(layout, format.colorimetry(), layout, spec.colorimetry),
          format.field(), format.strides()};
}

/// A v4l2_buffer that reads the same in both APIs.
class Buffer {
 public:
  explicit Buffer(const Device& device, std::uint32_t index = 0)
      : buffer_{.index = index, .type = device.type(), .memory = V4L2_MEMORY_MMAP},
        multiplanar_(device.multiplanar()) {
    if (multiplanar_) {
      buffer_.m.planes = &plane_;
      buffer_.length = 1;
    }
  }
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;

  v4l2_buffer* get() { return &buffer_; }
  std::size_t length() const { return multiplanar_ ? plane_.length : buffer_.length; }
  off_t offset() const { return multiplanar_ ? plane_.m.mem_offset : buffer_.m.offset; }
  Bytes payload(Bytes memory) const {
    const std::size_t used = multiplanar_ ? plane_.bytesused : buffer_.bytesused;
    memory = memory.first(std::min(used, memory.size()));
    return memory.subspan(std::min<std::size_t>(plane_.data_offset, memory.size()));
  }

 private:
  v4l2_buffer buffer_;
  v4l2_plane plane_{};
  bool multiplanar_;
};

struct Unmap {
  std::size_t length;
  void operator()(std::uint8_t* memory) const { munmap(memory, length); }
};

/// A streaming camera. Errors are std::runtime_error.
class Stream {
 public:
  explicit Stream(const client::Address& address)
      : device_(address.path, client::Direction::capture),
        format_(relabelled(negotiate(device_, address.spec), address.spec)) {
    v4l2_requestbuffers request{buffer_count, device_.type(), V4L2_MEMORY_MMAP};
    device_.call(VIDIOC_REQBUFS, &request, "get buffers");
    for (std::uint32_t index = 0; index < request.count; ++index) {
      Buffer buffer{device_, index};
      device_.call(VIDIOC_QUERYBUF, buffer.get(), "query a buffer");
      void* const memory = mmap(nullptr, buffer.length(), PROT_READ, MAP_SHARED,
                                device_.descriptor(), buffer.offset());
      if (memory == MAP_FAILED) throw_errno("cannot map " + device_.path());
      mappings_.emplace_back(static_cast<std::uint8_t*>(memory), Unmap{buffer.length()});
      device_.call(VIDIOC_QBUF, buffer.get(), "queue a buffer");
    }
    v4l2_buf_type type = device_.type();
    device_.call(VIDIOC_STREAMON, &type, "start streaming");
  }

  const pixel::FrameFormat& format() const { return format_; }
  std::optional<v4l2_fract> interval() const { return device_.interval(); }

  /// The next good buffer, valid until the next call. Alternate fields come top first, in pairs.
  Bytes next() {
    std::optional<std::chrono::steady_clock::time_point> deadline;
    for (;;) {
      if (deadline && std::chrono::steady_clock::now() > *deadline) {
        throw std::runtime_error{device_.path() +
                                 " gives only buffers that are short or flagged as bad"};
      }
      if (held_) device_.call(VIDIOC_QBUF, Buffer{device_, *held_}.get(), "queue a buffer");
      Buffer buffer{device_};
      dequeue(buffer);
      if (!deadline) deadline = std::chrono::steady_clock::now() + longest_bad_run;
      held_ = buffer.get()->index;
      const auto& mapping = mappings_.at(*held_);
      const Bytes bytes = buffer.payload({mapping.get(), mapping.get_deleter().length});
      if (buffer.get()->flags & V4L2_BUF_FLAG_ERROR) continue;
      if (format_.pixel_format().compressed) {
        if (pixel::jpeg_size(bytes)) return bytes;
        continue;
      }
      if (bytes.size() < format_.buffer_bytes()) continue;
      if (format_.field() == pixel::Field::alternate) {
        if ((buffer.get()->field == V4L2_FIELD_BOTTOM) != bottom_due_) continue;
        bottom_due_ = !bottom_due_;
      }
      return bytes.first(format_.buffer_bytes());
    }
  }

 private:
  void dequeue(Buffer& buffer) const {
    const auto deadline = std::chrono::steady_clock::now() + longest_silence;
    std::array<pollfd, 1> watched{{{device_.descriptor(), POLLIN}}};
    while (!device_.try_call(VIDIOC_DQBUF, buffer.get())) {
      if (errno != EAGAIN) throw_errno("cannot read " + device_.path());
      if ((watched[0].revents & POLLERR) || std::chrono::steady_clock::now() >= deadline)
        throw std::runtime_error{device_.path() + " gives no frames"};
      wait_for(watched, deadline);
    }
  }

  Device device_;
  pixel::FrameFormat format_;
  std::vector<std::unique_ptr<std::uint8_t, Unmap>> mappings_;
  std::optional<std::uint32_t> held_;
  bool bottom_due_ = false;
};

}  // namespace

std::optional<Forecast> check_camera(const client::Address& address) {
  const Device device{address.path, client::Direction::capture};
  if (!device.capable() && !device.is_loopback())
    throw std::runtime_error{address.path + " is not a camera: it has no video capture"};
  if (device.is_loopback()) return std::nullopt;
  const std::optional<pixel::FrameFormat> format = device.format();
  if (!format) return std::nullopt;
  const std::optional<Mode> mode = best_mode(list_modes(device), address.spec, format);
  return Forecast{pixel::target_format(completed(address.spec, mode), *format),
                  mode ? mode->interval : device.interval()};
}

void share_camera(const client::Address& address, Output& output) {
  std::optional<Stream> stream;
  std::string trouble;
  for (;;) {
    const bool fresh = !stream;
    Bytes frame;
    try {
      if (fresh) stream.emplace(address);
      frame = stream->next();
    } catch (const std::runtime_error& error) {
      if (trouble != error.what()) log::warning("{}; waiting for it", error.what());
      trouble = error.what();
      stream.reset();
      output.stop();
      std::this_thread::sleep_for(retry_after);
      continue;
    }
    if (fresh) {
      const std::string spec = pixel::to_string(stream->format());
      if (output.start(stream->format(), stream->interval()))
        throw std::runtime_error{fmt::format("{} is too large: {}", address.path, spec)};
      log::info("sharing {} as {}", address.path, spec);
      trouble.clear();
    }
    stream->format().pixel_format().compressed ? write_jpeg(output, frame) : output.write(frame);
  }
}

}  // namespace cscam::feed
