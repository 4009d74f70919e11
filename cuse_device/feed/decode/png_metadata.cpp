#include "feed/decode/png_metadata.hpp"

#include <algorithm>
#include <string_view>

namespace cscam::feed {
namespace {

constexpr std::string_view signature = "\x89PNG\r\n\x1a\n";
/// A length and a name before the data, and a checksum after it.
constexpr std::size_t chunk_overhead = 12;

std::string_view as_text(std::span<const std::uint8_t> bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

std::uint64_t number_at(std::span<const std::uint8_t> bytes, std::size_t at) {
  std::uint64_t value = 0;
  for (const std::uint8_t byte : bytes.subspan(at, 4)) value = value << 8 | byte;
  return value;
}

}  // namespace

void disable_compressed_text(std::span<std::uint8_t> chunks) {
  const std::string_view text = as_text(chunks);
  for (std::uint64_t at = text.starts_with(signature) ? signature.size() : 0;
       at + chunk_overhead <= chunks.size(); at += chunk_overhead + number_at(chunks, at)) {
    // A lower-case second letter makes it a private chunk.
    if (text.substr(at + 4, 4) == "zTXt") chunks[at + 5] = 't';
  }
}

std::size_t largest_block_for_png(std::span<const std::uint8_t> chunks) {
  constexpr std::uint64_t for_profile = std::uint64_t{32} << 20;
  constexpr std::uint64_t padding = 128;
  constexpr std::uint64_t bytes_per_pixel = 8;
  constexpr std::size_t width_at = 8;
  constexpr std::size_t height_at = 12;
  if (as_text(chunks).starts_with(signature)) chunks = chunks.subspan(signature.size());
  if (chunks.size() < height_at + 4 || as_text(chunks).substr(4, 4) != "IHDR") return SIZE_MAX;
  const auto padded = [&](std::size_t at) {
    return std::min<std::uint64_t>(number_at(chunks, at), 1 << 24) + padding;
  };
  const std::uint64_t frame = padded(width_at) * padded(height_at) * bytes_per_pixel;
  return std::min<std::uint64_t>(frame + chunks.size() + for_profile, SIZE_MAX);
}

}  // namespace cscam::feed
