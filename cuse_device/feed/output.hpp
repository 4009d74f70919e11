// The node that the feeder writes to.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "client/device.hpp"
#include "cscam/pixel/plan.hpp"

namespace cscam::feed {

/// What a source is going to give.
struct Forecast {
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
  bool describe(const pixel::Content& content, bool paired) const;
  void write(std::span<const std::uint8_t> frame) const { device_->write(frame); }
  /// Lets the placeholder or another producer take over.
  void stop() { device_.reset(); }

 private:
  void claim(const pixel::FrameFormat& format);

  std::string path_;
  std::optional<client::Device> device_;
};

}  // namespace cscam::feed
