// What FFmpeg before 6.1 does not say about a JPEG XL file.
#pragma once

#include <string_view>

namespace cscam::feed {

/// `head` is the start of the file, with or without a container.
bool is_animated_jpeg_xl(std::string_view head);

}  // namespace cscam::feed
