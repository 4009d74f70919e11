// The picture sizes that a HEIC or AVIF file declares.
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

/// Returns the sizes in all `ispe` boxes, grids, overlays, HEVC sequence parameter sets and AV1
/// sequence headers. Truncated data reads as zeros, and is left for libheif to refuse. Returns
/// nothing if the items overlap so much that they add up to far more than the file.
std::optional<std::vector<DeclaredSize>> declared_sizes(std::string_view file);

}  // namespace cscam::feed
