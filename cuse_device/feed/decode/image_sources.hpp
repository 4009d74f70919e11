// The frame sources other than Decoder: image formats that FFmpeg reads badly or not at all, and
// series of files. `file` holds all the bytes of an image, and `name` is for messages.
#pragma once

#include <memory>
#include <string>

#include "feed/decode/frame_source.hpp"

namespace cscam::feed {

/// HEIC and AVIF, through libheif: the primary image, upright and with its tiles joined.
std::unique_ptr<FrameSource> open_heif(const std::string& name, std::string file);

/// WebP, animated or not, through libwebp.
std::unique_ptr<FrameSource> open_webp(const std::string& name, std::string file);

/// TIFF, through libtiff: the first page.
std::unique_ptr<FrameSource> open_tiff(const std::string& name, std::string file);

/// SVG, through FFmpeg's decoder for librsvg. A small drawing is enlarged to fit 1280x720.
std::unique_ptr<FrameSource> open_svg(const std::string& name, const std::string& file);

using OpenFile = std::unique_ptr<FrameSource> (*)(const std::string& path);

/// Plays a folder's images and videos in the order of their names, with 2 before 10. Throws
/// std::runtime_error if it has none.
std::unique_ptr<FrameSource> open_folder(const std::string& folder, OpenFile open);

/// Plays the files that match a name with one %d or %0Nd, in numerical order. Returns null if
/// `pattern` has neither. Throws std::runtime_error if no file matches.
std::unique_ptr<FrameSource> open_pattern(const std::string& pattern, OpenFile open);

}  // namespace cscam::feed
