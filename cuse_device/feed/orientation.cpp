#include "feed/orientation.hpp"

#include <array>
#include <cstdlib>
#include <cstring>

namespace cscam::feed {
namespace {

/// Bytes beyond the end count as zero.
std::size_t number_at(std::string_view bytes, std::size_t at, std::size_t length, bool big_endian) {
  std::size_t value = 0;
  for (std::size_t i = 0; i < length && at + length <= bytes.size(); ++i) {
    value = value << 8 | static_cast<std::uint8_t>(bytes[at + (big_endian ? i : length - 1 - i)]);
  }
  return value;
}

}  // namespace

Orientation from_matrix(std::span<const std::uint8_t> matrix) {
  std::array<std::int32_t, 9> m{};
  if (matrix.size() < sizeof m) return {};
  std::memcpy(m.data(), matrix.data(), sizeof m);
  // It takes (x, y) to (m[0] x + m[3] y, m[1] x + m[4] y).
  const bool transpose = std::labs(m[1]) > std::labs(m[0]);
  return {transpose, m[transpose ? 3 : 0] < 0, m[transpose ? 1 : 4] < 0};
}

Orientation from_exif_value(std::size_t value) {
  constexpr Orientation by_value[] = {{},
                                      {},
                                      {false, true, false},
                                      {false, true, true},
                                      {false, false, true},
                                      {true, false, false},
                                      {true, true, false},
                                      {true, true, true},
                                      {true, false, true}};
  return value < std::size(by_value) ? by_value[value] : Orientation{};
}

// libexif reads only the first 64 KiB, and a TIFF file's tags usually follow its picture.
Orientation from_exif(std::string_view exif) {
  constexpr std::size_t orientation_tag = 0x112;
  constexpr std::size_t entry_size = 12;
  if (exif.starts_with("Exif") && exif.size() >= 6) exif.remove_prefix(6);
  const auto read = [&](std::size_t at, std::size_t length) {
    return number_at(exif, at, length, exif.starts_with("MM"));
  };
  const std::size_t directory = read(4, 4);
  for (std::size_t index = 0; index < read(directory, 2); ++index) {
    const std::size_t entry = directory + 2 + index * entry_size;
    if (read(entry, 2) == orientation_tag) return from_exif_value(read(entry + 8, 2));
  }
  return {};
}

Orientation from_png(std::string_view file) {
  // After the signature, each chunk is a length, a name, the data and a checksum.
  for (std::size_t at = 8; at + 12 <= file.size();) {
    const std::size_t length = number_at(file, at, 4, true);
    if (file.substr(at + 4, 4) == "eXIf") return from_exif(file.substr(at + 8, length));
    at += 12 + length;
  }
  return {};
}

}  // namespace cscam::feed
