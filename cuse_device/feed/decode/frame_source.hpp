// The interface that gives a source's frames, whichever library decodes them. open.hpp chooses the
// implementation. Errors are std::runtime_error, and name the source.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "feed/decode/appearance.hpp"
#include "feed/libav.hpp"
#include "feed/orientation.hpp"
#include "system/text.hpp"

namespace cscam::feed {

/// What has arrived from a live source, and is waiting behind a frame.
struct Backlog {
  /// The sender sets the pace. If not, the timestamps do, and no frame may be skipped.
  bool real_time = false;
  std::size_t frames = 0;
  /// How many frames the sender usually sends at once.
  std::size_t burst = 1;
};

/// A frame, with the metadata that the AVFrame itself lacks. The FrameSource owns the memory.
struct DecodedFrame {
  AVFrame* frame = nullptr;
  /// The presentation time in seconds, from any origin. `duration` applies if the next frame has no
  /// later time.
  std::optional<double> time;
  double duration = 0;
  /// Only a live source's frames have this.
  std::optional<Backlog> backlog;
  /// How many frames before this one were left out, because of `FrameSource::set_lateness`.
  std::uint32_t skipped = 0;

  double pixel_aspect = 1;
  Orientation orientation;
  /// The frame is a photograph or a drawing, so untagged colours are sRGB rather than a TV
  /// standard's.
  bool is_picture = true;
  /// The colours have been multiplied by the alpha.
  bool premultiplied = false;
  Appearance appearance;
  /// An ICC profile.
  std::span<const std::uint8_t> profile;
  /// The peak luminance, in cd/m².
  std::optional<double> peak;
};

/// A sequence of decoded frames. The caller of `open_frame_source` owns it, and uses it on the
/// feeder's main thread only.
class FrameSource {
 public:
  virtual ~FrameSource() = default;

  /// Returns the next frame, which is valid until the next call, or nothing at the end. Corrupt
  /// frames are skipped.
  virtual std::optional<DecodedFrame> next() = 0;
  /// Returns the first frame without its pixels, if they would take many seconds to decode.
  virtual std::optional<DecodedFrame> outline() { return std::nullopt; }
  /// Goes back to the first frame. Returns false if the source can be read only once.
  virtual bool rewind() = 0;

  /// Frames per second. The default is the rate that FFmpeg gives to images.
  virtual AVRational rate() const { return {25, 1}; }
  /// False if `rate` is only a guess, so that the camera had better measure it.
  virtual bool states_rate() const { return true; }
  /// Whether its data arrives over time, from a pipe or a connection, with no known end.
  virtual bool is_live() const { return false; }
  /// Stops a live source from dropping its backlog.
  virtual void keep_every_frame() {}
  /// Says how many seconds ago the last frame was due. Unless that is 0, a recording may leave out
  /// frames to catch up.
  virtual void set_lateness(double /*seconds*/) {}
  /// Whether a source of one frame may give another frame after `rewind`.
  virtual bool may_change() const { return false; }
};

/// Whether the source is standard input or a FIFO, which can be read only once.
bool is_pipe(const std::string& source);
/// What messages call the source. The log removes a URL's secrets.
std::string name_of(const std::string& source);

}  // namespace cscam::feed
