// Kernels that move samples of more than 8 bits between packed pixels and wide rows.
#pragma once

#include "kernels/rows.hpp"

namespace cscam::pixel {

/// The lowest bit, in a 32-bit word, of three ten-bit fields and then of one of two bits.
using WordFields = std::array<std::uint8_t, max_channels>;

/// `mask` has the bits of a 16-bit word that hold its sample, which are the high ones.
struct DeepKernels {
  using Split = void (*)(const std::uint8_t* packed, OutputRows, std::uint16_t mask,
                         std::size_t count);
  using Merge = void (*)(Rows, std::uint8_t* packed, std::uint16_t mask, std::size_t count);

  /// A row for each word of a group. The index is the group's size: 3 or 4.
  std::array<Split, 5> split_groups;
  std::array<Merge, 5> merge_groups;
  /// Rows of luma, first chroma and second chroma; the count is of pixel pairs.
  Split split_422;
  Merge merge_422;
  void (*split_fields)(const std::uint8_t* packed, OutputRows, WordFields, std::size_t count);
  void (*merge_fields)(Rows, std::uint8_t* packed, WordFields, std::size_t count);
};

const DeepKernels& deep_kernels();

/// Between a wide row and four samples in every five bytes. The count is a multiple of four.
void spread_ten_bits(const std::uint8_t* packed, std::uint8_t* row, std::size_t count);
void gather_ten_bits(const std::uint8_t* row, std::uint8_t* packed, std::size_t count);

}  // namespace cscam::pixel
