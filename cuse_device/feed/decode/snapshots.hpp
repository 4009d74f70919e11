// A URL that gives one picture, which may be another at each request, as a camera's snapshot is.
#pragma once

#include <functional>
#include <memory>

#include "feed/decode/frame_source.hpp"

namespace cscam::feed {

/// Returns the source that `fetch` opens. If that has only one frame, it is fetched again as it
/// loops: ten times a second while the picture changes, and ever more seldom while it does not.
std::unique_ptr<FrameSource> open_refreshing(std::function<std::unique_ptr<FrameSource>()> fetch);

}  // namespace cscam::feed
