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
  /// Whether the node takes HLG. Call it after `start`.
  bool takes_hlg() const;
  /// The buffer that `write` will send next. A frame that is made there needs no copy. It is empty
  /// if the node has no such buffers, and otherwise stays mapped until `start` or `stop`.
  std::span<std::uint8_t> next_buffer();
  /// For a raw format, `frame` is one whole frame or is empty. Compressed data may be cut anywhere.
  void write(std::span<const std::uint8_t> frame);
  /// Has the camera repeat the last frame. If it returns false, the frame must be written again.
  bool repeat() const;
  /// Tells the camera of frames that were left out, for `cscam status`.
  void count_drops(std::uint32_t count) const;
  /// Lets the placeholder or another producer take over.
  void stop();

 private:
  void set_format_when_free(const pixel::FrameFormat& format);
  bool try_private_call(unsigned long request, void* argument) const;

  std::string path_;
  videodev::PresentationOptions presentation_;
  Playback* playback_;
  std::optional<client::Device> device_;
  /// Frames go through MMAP buffers that the camera reads directly, which is cheaper than write().
  bool uses_mmap_ = false;
  bool paired_ = false;
  std::optional<client::MappedBuffers> buffers_;
  std::uint32_t buffers_used_ = 0;
  /// The index of the buffer that `next_buffer` has dequeued.
  std::optional<std::uint32_t> next_index_;
};

}  // namespace cscam::feed
