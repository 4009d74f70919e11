// From decoded frames to V4L2 frames: upright, with square pixels, in a layout that V4L2 has.
// Colours stay as they are, and are labelled: converting them is the camera's job.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "cscam/pixel/frame_format.hpp"
#include "feed/decoder.hpp"

namespace cscam::feed {

/// What a Shaper is made for.
struct Shape {
  /// `earlier_field` is that of the frames before: streams that mix interlaced frames with
  /// progressive ones count as interlaced, so that their format does not flap.
  Shape(const Decoder& decoder, AVFrame& frame, pixel::Field earlier_field = pixel::Field::none);

  bool operator==(const Shape&) const = default;

  AVPixelFormat layout;
  pixel::Size size;
  double pixel_aspect;
  pixel::Field field;
  /// In this order, they make the picture upright.
  bool transpose = false;
  bool flip_horizontal = false;
  bool flip_vertical = false;
};

class Shaper {
 public:
  /// A picture larger than `limit` is scaled down to fit.
  Shaper(const Shape& shape, const pixel::Colorimetry& colorimetry, pixel::Size limit);

  const pixel::FrameFormat& format() const { return target_.format; }
  /// Valid until the next call. Empty while a deinterlacer waits for its second frame.
  std::span<const std::uint8_t> run(AVFrame& frame);

 private:
  struct Target {
    AVPixelFormat layout;
    pixel::FrameFormat format;
  };

  static Target choose_target(const Shape& shape, const pixel::Colorimetry& colorimetry,
                              pixel::Size limit);
  void append(const char* filter, const std::string& arguments = {});

  Target target_;
  Owned<AVFilterGraph> graph_ = own(avfilter_graph_alloc());
  AVFilterContext* first_ = nullptr;
  AVFilterContext* last_ = nullptr;
  Owned<AVFrame> filtered_ = own(av_frame_alloc());
  std::vector<std::uint8_t> bytes_;
};

}  // namespace cscam::feed
