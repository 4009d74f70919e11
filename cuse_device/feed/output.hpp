// The node that the feeder writes to.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "client/buffers.hpp"
#include "feed/playback.hpp"
#include "videodev/content.hpp"

namespace cscam::feed {

/// The format that a source will produce, so that the camera can offer it before the source starts.
struct ExpectedFormat {
  pixel::FrameFormat format;
  std::optional<v4l2_fract> interval;
};

/// The feeder's connection to a V4L2 output node, as its producer. The main thread owns it and is
/// the only one to use it. Errors are std::runtime_error.
class Output {
 public:
  /// `playback` may be null. Otherwise it must outlive the output.
  explicit Output(std::string path, const videodev::PresentationOptions& presentation = {},
                  Playback* playback = nullptr)
      : path_(std::move(path)), presentation_(presentation), playback_(playback) {}

  Playback* playback() const { return playback_; }

  /// Opens the node, or reopens it, and sets the format. If the node needs a smaller frame, this
  /// returns that size, and the caller must call `start` again before it writes.
  std::optional<pixel::Size> start(const pixel::FrameFormat& format,
                                   std::optional<v4l2_fract> interval);
  /// Sends what V4L2 has no field for, after `start`. `paired` means that each interlaced frame
  /// will be followed by its deinterlaced copy. Returns false if the driver lacks cscam's private
  /// ioctl.
  bool describe(videodev::Content content, bool paired);
  /// For a raw format, `frame` is one whole frame or is empty. Compressed data may be cut anywhere.
  void write(std::span<const std::uint8_t> frame);
  /// Lets the placeholder or another producer take over.
  void stop();

 private:
  void set_format_when_free(const pixel::FrameFormat& format);

  std::string path_;
  videodev::PresentationOptions presentation_;
  Playback* playback_;
  std::optional<client::Device> device_;
  /// Frames go through MMAP buffers that the camera reads directly, which is cheaper than write().
  bool uses_mmap_ = false;
  bool paired_ = false;
  std::optional<client::MappedBuffers> buffers_;
  std::uint32_t buffers_used_ = 0;
};

}  // namespace cscam::feed
