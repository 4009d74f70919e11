// The picture sizes that a HEIC or AVIF file declares, and what else its boxes say that libheif
// and FFmpeg do not report.
//
// libheif reports only the size in the primary image's `ispe` box. It allocates by the size in a
// grid's or an overlay's own data, and its decoders by the size in each coded picture's header. A
// file may make those far larger.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace cscam::feed {

struct DeclaredSize {
  std::uint64_t width = 0;
  std::uint64_t height = 0;
};

struct DeclaredSizes {
  std::vector<DeclaredSize> pictures;
  /// The sum over the tiles of all grids and overlays. libheif decodes a tile even if it is hidden.
  std::uint64_t pixels_of_tiles = 0;
};

/// Returns the sizes in all `ispe` boxes, grids, overlays, HEVC sequence parameter sets and AV1
/// sequence headers. Truncated data reads as zeros, and is left for libheif to refuse. Returns
/// nothing if the items overlap so much that they add up to far more than the file.
std::optional<DeclaredSizes> declared_sizes(std::string_view file);

/// Whether a box reaches beyond the end of the file.
bool is_cut_off(std::string_view file);

/// Whether the colours of an animated AVIF have been multiplied by its track of alpha.
bool has_premultiplied_track(std::string_view file);

}  // namespace cscam::feed
