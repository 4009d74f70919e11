// Videos and stills as a camera's picture. Errors are std::runtime_error.
#pragma once

#include <cstdio>
#include <string>

#include "feed/output.hpp"

namespace cscam::feed {

/// At the source's own rate. With `loop` it returns only at the end of a pipe.
void play(const std::string& source, Output& output, bool loop);

/// Decodes a frame, to see that it can be done. A pipe is left unread.
std::optional<ExpectedFormat> check_media(const std::string& source);

/// Writes the first frame's SPEC, a newline, and its bytes.
void print_still(const std::string& source, std::FILE* stream);

}  // namespace cscam::feed
