#include "feed/capture.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <stdexcept>
#include <thread>

#include "client/buffers.hpp"
#include "cscam/pixel/jpeg.hpp"
#include "feed/decode/absence.hpp"
#include "feed/modes.hpp"
#include "system/log.hpp"
#include "system/wakeup.hpp"

namespace cscam::feed {
namespace {

using Bytes = std::span<const std::uint8_t>;
using client::Buffer;
using client::Device;

constexpr std::uint32_t buffer_count = 4;
constexpr std::chrono::seconds frame_timeout{10};
/// Cameras often give a few bad buffers as they start.
constexpr std::chrono::seconds longest_bad_run{2};

/// Returns `spec` with the pixel format and the size of `mode`, if there is one.
pixel::Spec with_mode(pixel::Spec spec, const std::optional<Mode>& mode) {
  if (!mode) return spec;
  spec.pixel_format = mode->format;
  spec.width = mode->size.width;
  spec.height = mode->size.height;
  return spec;
}

/// Applies the SPEC to the camera's current format, and returns what the driver chose.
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
  const pixel::FrameFormat format = set_format(device, with_mode(spec, mode));
  if (mode) device.set_interval(mode->interval);
  return format;
}

/// The daemon splits a JPEG stream at its end markers. Some cameras omit them, so this adds one.
void write_jpeg(Output& output, Bytes frame) {
  static constexpr std::array<std::uint8_t, 2> end_marker{0xff, 0xd9};
  std::size_t end = frame.size();
  while (end > 0 && frame[end - 1] == 0) --end;
  if (end >= 2 && std::ranges::equal(frame.subspan(end - 2, 2), end_marker))
    return output.write(frame.first(end));
  // A scan may itself end in a zero or two, and must have one after 0xff.
  const bool padded = end + 2 < frame.size();
  output.write(padded ? frame.first(end + (end > 0 && frame[end - 1] == 0xff)) : frame);
  output.write(end_marker);
}

/// Cameras often report the wrong colorimetry, so the fields that a SPEC names override theirs.
pixel::FrameFormat with_spec_colorimetry(const pixel::FrameFormat& format,
                                         const pixel::Spec& spec) {
  const pixel::PixelFormat& layout = format.pixel_format();
  return {layout, format.size(),
          pixel::resolve_target(layout, format.colorimetry(), layout, spec.colorimetry),
          format.field(), format.strides()};
}

/// A camera that is streaming. `share_camera` owns it. Errors are std::runtime_error.
class Stream {
 public:
  explicit Stream(const client::Address& address)
      : device_(address.path, client::Direction::capture),
        format_(with_spec_colorimetry(negotiate(device_, address.spec), address.spec)),
        buffers_(device_, buffer_count) {
    for (std::uint32_t index = 0; index < buffers_.size(); ++index) buffers_.queue(index);
    buffers_.start();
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
      if (held_) buffers_.queue(*held_);
      Buffer buffer{device_};
      dequeue(buffer);
      if (!deadline) deadline = std::chrono::steady_clock::now() + longest_bad_run;
      held_ = buffer.get()->index;
      const Bytes bytes = buffer.payload(buffers_.at(*held_));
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
    const auto deadline = std::chrono::steady_clock::now() + frame_timeout;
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
  client::MappedBuffers buffers_;
  std::optional<std::uint32_t> held_;
  bool bottom_due_ = false;
};

}  // namespace

std::optional<ExpectedFormat> check_camera(const client::Address& address) {
  const Device device{address.path, client::Direction::capture};
  if (!device.capable() && !device.is_loopback())
    throw std::runtime_error{device.path() + " is not a camera: it has no video capture"};
  if (device.is_loopback()) return std::nullopt;
  const std::optional<pixel::FrameFormat> format = device.format();
  if (!format) return std::nullopt;
  const std::optional<Mode> mode = best_mode(list_modes(device), address.spec, format);
  return ExpectedFormat{pixel::target_format(with_mode(address.spec, mode), *format),
                        mode ? mode->interval : device.interval()};
}

void share_camera(const client::Address& address, Output& output) {
  std::optional<Stream> stream;
  Playback* const playback = output.playback();
  const std::string name = client::shown_path(address.path);
  if (playback) playback->start(name, false);
  for (;;) {
    const bool fresh = !stream;
    Bytes frame;
    try {
      if (fresh) stream.emplace(address);
      frame = stream->next();
    } catch (const std::runtime_error& error) {
      if (playback && playback->awaits_first_frame()) throw;
      note_source_absent(error.what());
      stream.reset();
      output.stop();
      std::this_thread::sleep_for(retry_interval);
      continue;
    }
    if (fresh) {
      const std::string spec = pixel::to_string(stream->format());
      if (output.start(stream->format(), stream->interval()))
        throw std::runtime_error{fmt::format("{} is too large: {}", name, spec)};
      output.describe({}, false);
      log::progress("sharing {} as {}", name, spec);
      note_source_present();
    }
    if (stream->format().pixel_format().compressed) {
      write_jpeg(output, frame);
    } else {
      output.write(frame);
    }
    if (playback) playback->on_frame_sent();
  }
}

}  // namespace cscam::feed
