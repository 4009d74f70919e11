// Turns decoded frames into V4L2 frames: upright, with square pixels, in a V4L2 pixel format.
// Colours that V4L2 can describe are not converted here, because the camera does that.
#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "feed/convert/colorimetry.hpp"
#include "videodev/content.hpp"

namespace cscam::feed {

/// The properties that a Normaliser is built for. When one changes, the Player builds a new one.
struct FrameProperties {
  /// `earlier_field` is the field order of the previous frames. A stream that mixes interlaced and
  /// progressive frames counts as interlaced, so that its format does not keep changing.
  explicit FrameProperties(const DecodedFrame& decoded,
                           pixel::Field earlier_field = pixel::Field::none);

  bool operator==(const FrameProperties&) const = default;

  AVPixelFormat layout;
  pixel::Size size;
  double pixel_aspect;
  pixel::Field field;
  AVChromaLocation siting;
  Orientation orientation;
  SourceColour colour;
  bool premultiplied;
  Appearance appearance;
};

/// Converts all frames that have the same FrameProperties. The Player owns it and uses it on the
/// main thread.
class Normaliser {
 public:
  /// The result for one frame. Its memory is valid until the next call.
  struct Frames {
    /// The progressive frame. It is empty while the deinterlacer waits for its second frame.
    std::span<const std::uint8_t> whole;
    /// The same frame still interlaced, if `format()` is interlaced.
    std::span<const std::uint8_t> fields;
  };

  /// A picture larger than `limit` is scaled down to fit.
  Normaliser(const FrameProperties& properties, pixel::Size limit);
  ~Normaliser();

  const pixel::FrameFormat& format() const;
  const videodev::Content& content() const;

  /// Leaves HLG as it is instead of converting it to PQ, and says so in `content()`.
  void keep_hlg();

  /// If `buffer` is not empty, a result that has no `fields` is made at its start.
  Frames run(const AVFrame& frame, std::span<std::uint8_t> buffer = {});
  /// Returns the frame that the deinterlacer still holds. Do not call `run` afterwards.
  Frames flush();

 private:
  class FilterChain;

  Frames advance(const AVFrame* frame, std::span<std::uint8_t> buffer);

  std::unique_ptr<FilterChain> progressive_;
  std::unique_ptr<FilterChain> interlaced_;
  /// The frame that the deinterlacer is holding back.
  Owned<AVFrame> held_;
};

}  // namespace cscam::feed
