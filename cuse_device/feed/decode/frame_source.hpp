// The interface that gives a source's frames, whichever library decodes them. open.hpp chooses the
// implementation. Errors are std::runtime_error, and name the source.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "feed/libav.hpp"
#include "feed/orientation.hpp"
#include "system/text.hpp"

namespace cscam::feed {

/// A frame, with the metadata that the AVFrame itself lacks. The FrameSource owns the memory.
struct DecodedFrame {
  AVFrame* frame = nullptr;
  /// The presentation time in seconds, from any origin. `duration` applies if the next frame has no
  /// later time.
  std::optional<double> time;
  double duration = 0;
  /// Seconds spent waiting for its data.
  double waited = 0;

  double pixel_aspect = 1;
  Orientation orientation;
  /// The frame is a photograph or a drawing, so untagged colours are sRGB rather than a TV
  /// standard's.
  bool is_picture = true;
  /// An ICC profile.
  std::span<const std::uint8_t> profile;
  /// The peak luminance, in cd/m².
  std::optional<double> peak;
};

/// What decides when a source's frames are shown.
enum class Pace : std::uint8_t {
  /// The timestamps decide, and no frame is skipped.
  recorded,
  /// The timestamps decide, but a backlog is skipped. The pipe's writer may run ahead of real time.
  piped,
  /// Like `piped`, except that a frame which the feeder had to wait for is shown at once.
  live,
  /// The source has no timestamps, and each frame is shown as it arrives.
  untimed,
};

/// A sequence of decoded frames. The caller of `open_frame_source` owns it, and uses it on the
/// feeder's main thread only.
class FrameSource {
 public:
  virtual ~FrameSource() = default;

  /// Returns the next frame, which is valid until the next call, or nothing at the end. Corrupt
  /// frames are skipped.
  virtual std::optional<DecodedFrame> next() = 0;
  /// Goes back to the first frame. Returns false if the source can be read only once.
  virtual bool rewind() = 0;

  /// Frames per second. The default is the rate that FFmpeg gives to images.
  virtual AVRational rate() const { return {25, 1}; }
  virtual Pace pace() const { return Pace::recorded; }
};

/// Whether the source is standard input or a FIFO, which can be read only once.
bool is_pipe(const std::string& source);
/// What messages call the source. The log removes a URL's secrets.
std::string name_of(const std::string& source);

}  // namespace cscam::feed
