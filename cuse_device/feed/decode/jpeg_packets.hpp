// Cuts a live stream of JPEG pictures into packets.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "cscam/pixel/jpeg.hpp"
#include "feed/libav.hpp"

namespace cscam::feed {

/// Gives each picture out as soon as its last byte has come. FFmpeg's demuxers hold it back until
/// the next one starts, which is long after at a DSLR's few frames a second. An Input owns it, and
/// one thread at a time uses it.
class JpegPackets {
 public:
  /// Like av_read_frame().
  int read(AVIOContext* stream, AVPacket* packet);

 private:
  int take_picture(AVPacket* packet);

  pixel::JpegSplitter splitter_;
  std::array<std::uint8_t, 32768> block_{};
  /// The part of `block_` that the splitter has yet to see.
  std::span<const std::uint8_t> unread_;
  std::vector<std::uint8_t> picture_;
};

}  // namespace cscam::feed
