// JPEG frames of the kinds that cameras send, made with libjpeg's ordinary interface.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "cscam/pixel/frame_format.hpp"

namespace cscam::test {

struct JpegSample {
  enum class Kind : std::uint8_t {
    ycbcr,
    grey,
    rgb,
    progressive,
    arithmetic,
    own_tables,
    restarts
  };

  pixel::Size size{48, 32};
  pixel::Subsampling chroma{2, 1};
  Kind kind = Kind::ycbcr;
};

/// Y', Cb or Cr of the picture in every sample: ramps that run differently in each.
std::uint8_t sample_code(int channel, int x, int y);

std::vector<std::uint8_t> make_jpeg(const JpegSample& sample);

std::vector<std::uint8_t> without_huffman_tables(std::span<const std::uint8_t> frame);
/// With a whole JPEG inside an APP1 segment, as Exif has it.
std::vector<std::uint8_t> with_thumbnail(std::span<const std::uint8_t> frame);

struct SplitStream {
  std::vector<std::vector<std::uint8_t>> frames;
  int abandoned = 0;

  bool operator==(const SplitStream&) const = default;
};

/// What a JpegSplitter makes of a stream that arrives `piece` bytes at a time.
SplitStream split_jpeg(std::span<const std::uint8_t> stream, std::size_t piece);

}  // namespace cscam::test
