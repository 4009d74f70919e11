// Which kernels a colour plane needs, worked out from its format's row in the table.
#pragma once

#include "format/sample_layout.hpp"
#include "kernels/deep.hpp"
#include "kernels/repack.hpp"

namespace cscam::pixel {

struct Packing {
  enum class Kind : std::uint8_t {
    /// A row of samples as it stands.
    plain,
    /// Deep samples with spare bits or swapped bytes; and the same for two channels in turn.
    words,
    word_pairs,
    /// Three or four such words for a pixel; four for two pixels; or ten-bit fields of 32 bits.
    word_groups,
    words_422,
    word_fields,
    /// Ten-bit samples end to end, of one channel or of two in turn.
    dense,
    dense_pairs,
    /// A byte for each of several channels.
    bytes,
    packed_422,
    bit_fields,
  };
  static constexpr std::uint8_t spare = max_channels;

  Packing(const PixelFormat& format, std::size_t plane);

  Kind kind = Kind::plain;
  /// The first channel, and the bytes from one of its samples to the next.
  std::uint8_t channel;
  std::uint8_t step;
  /// The pixels across and down that one such sample covers.
  Subsampling block;
  /// The channel in each of the rows that the kernels split the plane into.
  std::array<std::uint8_t, max_channels> channels{spare, spare, spare, spare};
  /// For `packed_422`, the byte of the first luma sample.
  std::uint8_t luma_byte = 0;
  WordFormat word{};
  WordFields fields{};
  /// For `bit_fields`: each channel from rows of bytes, and each row of bytes from channels.
  std::array<BitMoves, max_channels> to_channels{};
  std::array<BitMoves, max_channels> to_bytes{};
};

std::vector<Packing> packings_of(const PixelFormat& format);

}  // namespace cscam::pixel
