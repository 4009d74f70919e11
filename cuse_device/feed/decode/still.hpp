// The FrameSource of an image format that has one picture.
#pragma once

#include <optional>
#include <utility>

#include "feed/decode/frame_source.hpp"

namespace cscam::feed {

/// Decodes the picture when it is first asked for, and keeps it.
class StillSource : public FrameSource {
 public:
  std::optional<DecodedFrame> next() final {
    if (std::exchange(shown_, true)) return std::nullopt;
    if (!picture_) {
      picture_ = decode();
      picture_->duration = av_q2d(av_inv_q(rate()));
      picture_->appearance = appearance_of(*picture_->frame, picture_->premultiplied);
    }
    return picture_;
  }

  bool rewind() final {
    shown_ = false;
    return true;
  }

 private:
  /// The result's memory must last as long as this object.
  virtual DecodedFrame decode() = 0;

  std::optional<DecodedFrame> picture_;
  bool shown_ = false;
};

}  // namespace cscam::feed
