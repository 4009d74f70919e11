// The form in which pictures travel down the chain: a row of samples for each channel.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "channels.hpp"
#include "cscam/pixel/format.hpp"

namespace cscam::pixel {

static_assert(std::endian::native == std::endian::little, "the kernels take bytes in pairs");

/// Samples are bytes or, if "wide", 16-bit words. A code with fewer bits lies in the high ones.
using Rows = std::array<const std::uint8_t*, max_channels>;
using OutputRows = std::array<std::uint8_t*, max_channels>;

/// Lines go through the chain in bands that hold whole chroma blocks. A line names the chroma rows
/// that cover it, so neighbours may name the same ones.
inline constexpr std::size_t max_band_lines = 4;
using Band = std::array<Rows, max_band_lines>;
using OutputBand = std::array<OutputRows, max_band_lines>;

/// Kernels move whole vectors, and end a row with one that overlaps the one before. So they may
/// work in a client's memory only on lines of at least this many pixels.
inline constexpr std::size_t least_direct_width = 256;
/// The most bytes that a shorter line takes when it is packed.
inline constexpr std::size_t longest_narrow_line = 8 * least_direct_width;

/// A sample is `zero + scale * value`, counted in 8-bit codes: a wide sample is 256 times that.
struct Coding {
  double zero = 0;
  double scale = 255;
  /// How many of a sample's high bits can be set.
  unsigned bits = 8;
};

struct RowFormat {
  ColourModel model;
  Subsampling chroma;
  bool wide;
  bool has_alpha;
  std::array<Coding, max_channels> coding;

  bool has(std::size_t channel) const {
    return channel == alpha_channel ? has_alpha : channel == 0 || model != ColourModel::luma;
  }
  Subsampling subsampling(std::size_t channel) const {
    return channel == 1 || channel == 2 ? chroma : Subsampling{};
  }
  std::size_t sample_bytes() const { return wide ? 2 : 1; }

  /// Notes a step that computes samples to 16 bits.
  void widen() {
    wide = true;
    for (Coding& channel : coding) channel.bits = 16;
  }
};

/// Aligned rows of zeros, padded so that any kernel may run past their end. Rows that change belong
/// to one step of one Pipeline, and so to one thread.
class Scratch {
 public:
  Scratch() = default;
  Scratch(std::size_t rows, std::size_t bytes)
      // An odd number of cache lines keeps the rows from competing for the same cache sets.
      : lines_per_row_((bytes + 4 * least_direct_width) / sizeof(CacheLine) | 1),
        lines_(rows * lines_per_row_) {}

  std::uint8_t* operator[](std::size_t row) {
    return reinterpret_cast<std::uint8_t*>(&lines_[row * lines_per_row_]);
  }
  const std::uint8_t* operator[](std::size_t row) const {
    return reinterpret_cast<const std::uint8_t*>(&lines_[row * lines_per_row_]);
  }
  std::size_t stride() const { return lines_per_row_ * sizeof(CacheLine); }

  /// Sets a whole row to one 8-bit code.
  void fill(std::size_t row, bool wide, std::uint8_t code) {
    CacheLine line{};
    for (std::size_t byte = wide ? 1 : 0; byte < sizeof line; byte += wide ? 2 : 1) {
      line.bytes[byte] = code;
    }
    std::fill_n(&lines_[row * lines_per_row_], lines_per_row_, line);
  }

  /// One row for each channel.
  OutputRows set(std::size_t index) {
    const std::size_t first = index * max_channels;
    return {(*this)[first], (*this)[first + 1], (*this)[first + 2], (*this)[first + 3]};
  }

 private:
  struct alignas(64) CacheLine {
    std::array<std::uint8_t, 64> bytes;
  };
  std::size_t lines_per_row_ = 0;
  std::vector<CacheLine> lines_;
};

constexpr Rows as_input(const OutputRows& rows) {
  return {rows[0], rows[1], rows[2], rows[3]};
}

}  // namespace cscam::pixel
