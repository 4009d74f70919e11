// `cscam feed`.
#pragma once

#include "cli/options/requests.hpp"

namespace cscam::cli {

/// Replaces this process with the feeder. Throws std::runtime_error if that cannot be done.
[[noreturn]] void feed(const FeedOptions& options);

}  // namespace cscam::cli
