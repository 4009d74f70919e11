// Looks at a source, and opens the kind of FrameSource that can read it.
#pragma once

#include <memory>
#include <string>

#include "feed/decode/frame_source.hpp"

namespace cscam::feed {

/// "-" is standard input, and SCHEME://... is a URL. Anything else is a file or a folder or, if
/// none has that name, a numbered pattern such as "%03d.png". Throws std::runtime_error.
std::unique_ptr<FrameSource> open_frame_source(const std::string& source);

/// Checks what it can of a source whose sender need not have started, or may serve us only once.
/// Returns false for any other source, which the caller may open. Throws std::runtime_error.
bool check_without_reading(const std::string& source);

}  // namespace cscam::feed
