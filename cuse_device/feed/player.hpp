// Plays videos and still images into a camera. Errors are std::runtime_error.
#pragma once

#include <cstdio>
#include <memory>
#include <string>

#include "feed/decode/frame_source.hpp"
#include "feed/output.hpp"

namespace cscam::feed {

/// Plays the source at its own rate. With `loop`, it waits for a live source that is absent, and
/// returns only at the end of a pipe, or when `cscam show` has given the camera an image to keep.
/// `opened` is the source, if that is open already.
void play(const std::string& source, Output& output, bool loop,
          std::unique_ptr<FrameSource> opened);

/// Decodes one frame, to check the source and learn its format. A source that may not be
/// there a second time is not read. One that is read stays open in `opened`. Throws SourceAbsent.
std::optional<ExpectedFormat> check_media(const std::string& source,
                                          std::unique_ptr<FrameSource>& opened);

/// Writes the first frame's SPEC, a newline, and its bytes.
void print_still(const std::string& source, std::FILE* stream);

}  // namespace cscam::feed
