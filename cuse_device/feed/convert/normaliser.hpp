// From decoded frames to V4L2 frames: upright, with square pixels, in a layout that V4L2 has.
// Colours that it can label stay as they are: converting them is the camera's job.
#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "cscam/pixel/plan.hpp"
#include "feed/convert/colorimetry.hpp"

namespace cscam::feed {

/// What a Normaliser is made for.
struct FrameProperties {
  /// `earlier_field` is that of the frames before: streams that mix interlaced frames with
  /// progressive ones count as interlaced, so that their format does not flap.
  explicit FrameProperties(const DecodedFrame& shot,
                           pixel::Field earlier_field = pixel::Field::none);

  bool operator==(const FrameProperties&) const = default;

  AVPixelFormat layout;
  pixel::Size size;
  double pixel_aspect;
  pixel::Field field;
  AVChromaLocation siting;
  Orientation orientation;
  Labels labels;
};

class Normaliser {
 public:
  /// Valid until the next call.
  struct Frames {
    /// Empty while the deinterlacer waits for its second frame.
    std::span<const std::uint8_t> whole;
    /// The same frame with its fields as they were, if `format()` has fields.
    std::span<const std::uint8_t> fields;
  };

  /// A picture larger than `limit` is scaled down to fit.
  Normaliser(const FrameProperties& shape, pixel::Size limit);
  ~Normaliser();

  const pixel::FrameFormat& format() const;
  const pixel::Content& content() const;

  Frames run(const AVFrame& frame);
  /// What the deinterlacer still holds. Nothing may follow.
  Frames flush();

 private:
  class Lane;

  Frames advance(const AVFrame* frame);

  std::unique_ptr<Lane> whole_;
  std::unique_ptr<Lane> fields_;
  /// The frame that the deinterlacer is holding back.
  Owned<AVFrame> held_;
};

}  // namespace cscam::feed
