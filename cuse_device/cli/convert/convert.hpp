// `cscam convert`: the camera's conversions, on files and pipes.
#pragma once

#include "cli/options/requests.hpp"

namespace cscam::cli {

/// Throws std::runtime_error with a message for the user. A file at the output's path is replaced
/// only once every frame has been written.
void convert(const ConvertOptions& options);

}  // namespace cscam::cli
