// Where samples lie in memory, written from the kernel's "Image Formats" pages.
#pragma once

#include <string_view>

#include "reference/format.hpp"

namespace cscam::reference {

enum class Model : std::uint8_t { ycbcr, rgb, hsv, grey };

struct Layout {
  /// A run of bits within a word.
  struct Part {
    /// An index into Pixel, or -1 for spare bits.
    int channel;
    int shift;
    int bits;
    /// What spare bits are written as.
    std::uint32_t filler;

    bool operator==(const Part&) const = default;
  };
  struct Word {
    int bytes = 0;
    bool big_endian = false;
    std::vector<Part> parts;

    bool operator==(const Word&) const = default;
  };
  /// The words that repeat along a line.
  using Plane = std::vector<Word>;

  std::string_view fourcc;
  Model model = Model::rgb;
  /// The size is a multiple of this block.
  int block_width = 1;
  int block_height = 1;
  bool separate_buffers = false;
  /// For Bayer, the colours of the top left 2 x 2 pixels, such as "bggr".
  std::string_view mosaic;
  std::vector<Plane> planes;
  /// Of each channel; 0 if it is not stored.
  std::array<int, 4> bits{};
  /// More than the block's width where a word holds several blocks.
  int width_multiple = 1;

  bool is_chroma(int channel) const {
    return model == Model::ycbcr && (channel == 1 || channel == 2);
  }
};

const std::vector<Layout>& layouts();
/// Throws std::out_of_range for an unknown fourcc.
const Layout& layout_of(const Format& format);

/// Of the whole frame, whose planes and buffers follow each other.
std::size_t frame_bytes(const Format& format);

/// Grids of the right sizes, all zero.
Samples blank_samples(const Format& format);
Samples read_samples(const Format& format, ByteSpan frame);
/// Rounds each sample. Padding becomes `padding`.
Bytes write_samples(const Format& format, const Samples& samples, std::uint8_t padding = 0);

}  // namespace cscam::reference
