// The images that FFmpeg reads only in part, or not at all. Each takes the whole file.
#pragma once

#include <memory>
#include <string>

#include "feed/decode/frame_source.hpp"

namespace cscam::feed {

/// HEIC and AVIF, through libheif: the primary image, upright and with its tiles joined.
std::unique_ptr<FrameSource> open_heif(const std::string& name, const std::string& file);

/// WebP, animated or not, through libwebp.
std::unique_ptr<FrameSource> open_webp(const std::string& name, std::string file);

}  // namespace cscam::feed
