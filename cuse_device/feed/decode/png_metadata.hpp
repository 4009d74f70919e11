// PNG's compressed metadata, which declares no size. FFmpeg would inflate all of it, and a megabyte
// can become a gigabyte.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace cscam::feed {

/// Renames the chunks of compressed text, so that a decoder skips them. `chunks` is a PNG file or a
/// series of its chunks.
void disable_compressed_text(std::span<std::uint8_t> chunks);

/// The largest block of memory that decoding needs, with 32 MiB of room for an ICC profile. It is
/// SIZE_MAX unless the first chunk is the header.
std::size_t largest_block_for_png(std::span<const std::uint8_t> chunks);

}  // namespace cscam::feed
