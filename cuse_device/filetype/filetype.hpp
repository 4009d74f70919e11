// What a file is, by its first bytes or by its name.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

namespace cscam::filetype {

enum class Kind : std::uint8_t {
  png,
  jpeg,
  tiff,
  webp,
  heif,
  other_image,
  mp4,
  other_video,
  raw,
  web_page,
  lfs_pointer
};

struct Type {
  Kind kind;
  /// With its article: "a PNG image".
  std::string_view name;
  /// Its signature is too long to turn up by chance in raw frames.
  bool certain = true;

  bool is_image() const { return kind <= Kind::other_image; }
  bool is_media() const { return kind <= Kind::other_video; }
};

/// Enough of a file for `by_content`.
inline constexpr std::size_t head_size = 512;

std::optional<Type> by_content(std::string_view head);
std::optional<Type> by_name(std::string_view path);

}  // namespace cscam::filetype
