// The node that the feeder writes to.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "client/buffers.hpp"
#include "cscam/pixel/plan.hpp"

namespace cscam::feed {

/// What a source is going to give.
struct ExpectedFormat {
  pixel::FrameFormat format;
  std::optional<v4l2_fract> interval;
};

/// Errors are std::runtime_error.
class Output {
 public:
  explicit Output(std::string path) : path_(std::move(path)) {}

  /// Becomes the node's producer, anew if it already is. If the node wants a smaller frame, that
  /// size is returned, and nothing may be written.
  std::optional<pixel::Size> start(const pixel::FrameFormat& format,
                                   std::optional<v4l2_fract> interval);
  /// After `start`. False if the node takes no notice, as another driver's does not.
  bool describe(const pixel::Content& content, bool paired);
  /// A whole frame or nothing; of compressed frames, any piece.
  void write(std::span<const std::uint8_t> frame);
  /// Lets the placeholder or another producer take over.
  void stop();

 private:
  void claim(const pixel::FrameFormat& format);

  std::string path_;
  std::optional<client::Device> device_;
  /// The camera can read frames in our buffers, which is cheaper than write().
  bool streams_ = false;
  bool paired_ = false;
  std::optional<client::MappedBuffers> buffers_;
  std::uint32_t buffers_used_ = 0;
};

}  // namespace cscam::feed
