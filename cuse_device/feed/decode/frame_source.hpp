// The frames of a source, whichever library decodes them. Errors are std::runtime_error, and name
// the source.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "feed/libav.hpp"
#include "feed/orientation.hpp"

namespace cscam::feed {

/// A frame, and what its file says of it beside its own tags.
struct DecodedFrame {
  AVFrame* frame = nullptr;
  /// When it is to be shown, in seconds from any start, and for how long if no later time follows.
  std::optional<double> time;
  double duration = 0;
  /// Seconds spent waiting for its data.
  double waited = 0;

  double pixel_aspect = 1;
  Orientation orientation;
  /// Untagged colours are sRGB, as in photographs and drawings, rather than a TV's.
  bool is_picture = true;
  /// An ICC profile.
  std::span<const std::uint8_t> profile;
  /// In cd/m².
  std::optional<double> peak;
};

/// What sets a source's speed.
enum class Pace : std::uint8_t {
  /// Its timestamps. Nothing is skipped.
  recorded,
  /// Its timestamps, but a backlog is skipped. Its writer may be ahead of time.
  piped,
  /// The same, and a frame that had to be waited for is due at once.
  live,
  /// It has no timestamps, and each frame is due as it arrives.
  untimed,
};

class FrameSource {
 public:
  virtual ~FrameSource() = default;

  /// Valid until the next call; nothing at the end. Corrupt frames are skipped.
  virtual std::optional<DecodedFrame> next() = 0;
  /// False if the source can be read only once.
  virtual bool rewind() = 0;

  /// Frames per second: by default FFmpeg's for images.
  virtual AVRational rate() const { return {25, 1}; }
  virtual Pace pace() const { return Pace::recorded; }
};

/// "-" is standard input, and SCHEME://... a URL. Anything else is a file or a folder, or if there
/// is none of that name, a numbered pattern such as "%03d.png".
std::unique_ptr<FrameSource> open_frame_source(const std::string& source);

bool is_url(std::string_view source);
/// Whether reading the source uses it up.
bool is_pipe(const std::string& source);
/// What messages call the source. The log removes a URL's secrets.
std::string name_of(const std::string& source);

}  // namespace cscam::feed
