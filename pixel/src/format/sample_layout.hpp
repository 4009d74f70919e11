// Where a format's samples lie in memory. Geometry, unpacking and packing all follow from this.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <type_traits>

#include "channels.hpp"
#include "cscam/pixel/format.hpp"

namespace cscam::pixel {

/// One channel's samples: a bit field in each of a row's words.
struct Component {
  std::uint8_t plane = 0;
  /// Bytes in a word.
  std::uint8_t step = 0;
  /// The field's lowest bit.
  std::uint8_t shift = 0;
  /// 0 if the format lacks the channel.
  std::uint8_t bits = 0;

  bool operator==(const Component&) const = default;
};

struct SampleLayout {
  std::array<Component, max_channels> components{};
  /// Colour planes, whether or not they share one block of memory.
  std::uint8_t planes = 1;
  bool big_endian = false;
  /// The words' ten-bit samples lie end to end, four in five bytes, without their spare bits.
  bool dense = false;
  /// A Bayer format keeps all its samples in the first component.
  bool bayer = false;
  /// The channel at each site of a Bayer tile, as `[row][column]`.
  std::array<std::array<std::uint8_t, 2>, 2> mosaic{};

  bool operator==(const SampleLayout&) const = default;
};

template <class Count>
constexpr Count round_up(Count value, std::type_identity_t<Count> multiple) {
  return (value + multiple - 1) / multiple * multiple;
}

/// How many pixels share a sample of this channel.
constexpr Subsampling channel_subsampling(const PixelFormat& format, std::size_t channel) {
  const bool chroma = format.model == ColourModel::ycbcr && (channel == 1 || channel == 2);
  if (!chroma) return {};
  // A dense format's block is wider than its chroma's, so that it ends on a byte.
  return format.layout->dense ? Subsampling{2, format.subsampling.vertical} : format.subsampling;
}

/// The first channel that a colour plane holds.
constexpr std::size_t first_channel(const PixelFormat& format, std::size_t plane) {
  std::size_t channel = 0;
  while (format.layout->components[channel].plane != plane) ++channel;
  return channel;
}

/// The bytes that `width` pixels take in one row of a colour plane.
constexpr std::size_t row_bytes(const PixelFormat& format, std::size_t plane, std::size_t width) {
  const std::size_t channel = first_channel(format, plane);
  const std::size_t bytes = width / channel_subsampling(format, channel).horizontal *
                            format.layout->components[channel].step;
  return format.layout->dense ? bytes * 5 / 8 : bytes;
}

/// The rows that `height` lines take in a colour plane.
constexpr std::size_t plane_rows(const PixelFormat& format, std::size_t plane, std::size_t height) {
  return height / channel_subsampling(format, first_channel(format, plane)).vertical;
}

/// The stride of a colour plane that follows the first in one block of memory.
constexpr std::size_t following_stride(const PixelFormat& format, std::size_t plane,
                                       std::size_t first_stride) {
  const std::size_t group = format.subsampling.horizontal;
  return first_stride * row_bytes(format, plane, group) / row_bytes(format, 0, group);
}

}  // namespace cscam::pixel
