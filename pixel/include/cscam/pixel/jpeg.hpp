// JPEG frames as webcams send them. To make them, give a Plan a compressed target.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>

#include "cscam/pixel/frame_format.hpp"

namespace cscam::pixel {

/// The size that a frame's header claims, or nothing if it has none. Allocates nothing.
CSCAM_PIXEL_API std::optional<Size> jpeg_size(std::span<const std::uint8_t> frame) noexcept;

/// Finds the frames in an MJPEG stream that arrives in arbitrary pieces. It stores no frame data.
/// Make one for each stream, and use it from one thread at a time.
class CSCAM_PIXEL_API JpegSplitter {
 public:
  struct Step {
    /// Bytes of the input that were dealt with. Call again with the rest.
    std::size_t consumed = 0;
    /// Bytes to append to the frame being gathered. Padding between frames never shows here.
    std::span<const std::uint8_t> bytes;
    /// The frame gathered so far broke off: discard it before appending `bytes`.
    bool abandoned = false;
    /// With `bytes` appended, the frame is whole.
    bool complete = false;
  };

  /// Makes progress on any input that is not empty.
  Step next(std::span<const std::uint8_t> input) noexcept;

 private:
  std::uint8_t state_ = 0;
  std::uint32_t remaining_ = 0;
};

/// Decodes JPEG to planar Y'CbCr or grey, without converting through R'G'B'. It owns the decoded
/// picture's memory, so use it from one thread at a time.
class CSCAM_PIXEL_API JpegDecoder {
 public:
  struct Picture {
    FrameFormat format;
    /// In the decoder's memory, until the next call.
    ConstFrameView view;
  };

  /// A frame whose header claims more than `limit` is refused before anything is allocated.
  explicit JpegDecoder(Size limit = largest_size);
  JpegDecoder(JpegDecoder&&) noexcept;
  JpegDecoder& operator=(JpegDecoder&&) noexcept;
  ~JpegDecoder();

  /// Nothing if the frame is corrupt or too large; `error()` then says why.
  std::optional<Picture> decode(std::span<const std::uint8_t> frame) noexcept;
  std::string_view error() const;

 private:
  struct CSCAM_PIXEL_PRIVATE Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace cscam::pixel
