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
  avif_sequence,
  jpeg_xl,
  svg,
  other_image,
  mp4,
  other_video,
  raw,
  camera_raw,
  pdf,
  web_page,
  lfs_pointer
};

struct Type {
  Kind kind;
  /// The name for messages, with its article: "a PNG image".
  std::string_view name;
  /// True if the signature is too long to occur by chance in raw frames.
  bool certain = true;

  bool is_image() const { return kind <= Kind::other_image; }
  bool is_media() const { return kind <= Kind::other_video; }
};

/// How many of a file's first bytes `by_content` needs.
inline constexpr std::size_t head_size = 512;

std::optional<Type> by_content(std::string_view head);
std::optional<Type> by_name(std::string_view path);

}  // namespace cscam::filetype
