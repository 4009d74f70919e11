// A series of image files as a video.
#pragma once

#include <memory>
#include <string>

#include "feed/decode/frame_source.hpp"

namespace cscam::feed {

using OpenFile = std::unique_ptr<FrameSource> (*)(const std::string& path);

/// Its images, by name, with 2 before 10. Throws std::runtime_error if it has none.
std::unique_ptr<FrameSource> open_folder(const std::string& folder, OpenFile open);

/// The files that a name with one %d or %0Nd stands for, by number. Null if it is no such name.
/// Throws std::runtime_error if there are none.
std::unique_ptr<FrameSource> open_pattern(const std::string& pattern, OpenFile open);

}  // namespace cscam::feed
