// Kernels that move samples without changing them.
#pragma once

#include "kernels/prefetch.hpp"
#include "kernels/rows.hpp"

namespace cscam::pixel {

/// A row of bytes, each made from bits of up to three other rows.
struct BitMoves {
  struct Move {
    std::uint8_t row;
    /// To the left; negative to the right.
    std::int8_t shift;
    /// Applied after the shift.
    std::uint8_t mask;
  };
  std::array<Move, 3> moves{};
  std::uint8_t count = 0;
  std::uint8_t ones = 0;
};

/// How a deep sample lies in its 16-bit word.
struct WordFormat {
  /// Spare bits above it.
  std::uint8_t headroom;
  /// Its bits, once it has been moved to the top.
  std::uint16_t mask;
  bool big_endian;
};

/// Two lines of YUYV, and the rows of NV12 that they become.
struct YuyvToNv12 {
  std::array<const std::uint8_t*, 2> from;
  /// The start of the next two lines, which are only prefetched.
  const std::uint8_t* next;
  std::array<std::uint8_t*, 2> luma;
  std::uint8_t* chroma;
};

struct RepackKernels {
  using Split = void (*)(const std::uint8_t* packed, OutputRows rows, std::size_t count);
  using Merge = void (*)(Rows rows, std::uint8_t* packed, std::size_t count);
  using Words = void (*)(const std::uint8_t* from, std::uint8_t* to, WordFormat, std::size_t count);

  /// A row for each byte of a group. The index is the group's size: 2, 3 or 4.
  std::array<Split, 5> split;
  std::array<Merge, 5> merge;
  /// Rows of luma, first chroma and second chroma; the count is of pixel pairs. The index is the
  /// byte that holds the first luma sample.
  std::array<Split, 2> split_422;
  std::array<Merge, 2> merge_422;
  /// It uses non-temporal stores, so the target's rows must be whole cache lines. Call
  /// hwy::FlushStream() before another thread reads them.
  void (*stream_yuyv_to_nv12)(const YuyvToNv12& lines, std::size_t width);
  /// Two rows of wide samples.
  void (*split_words)(const std::uint8_t* packed, OutputRows rows, WordFormat, std::size_t count);
  void (*merge_words)(Rows rows, std::uint8_t* packed, WordFormat, std::size_t count);
  Words read_words;
  Words write_words;
  void (*move_bits)(Rows rows, const BitMoves&, std::uint8_t* to, std::size_t count);
  /// Takes even samples from one row and odd ones from another.
  void (*alternate)(const std::uint8_t* even, const std::uint8_t* odd, std::uint8_t* to, bool wide,
                    std::size_t count);
};

/// Like the other `*_kernels` functions, it returns the kernels for the best instruction set that
/// Highway currently allows.
const RepackKernels& repack_kernels();
/// Highway's name for that instruction set.
const char* kernel_target();

}  // namespace cscam::pixel
