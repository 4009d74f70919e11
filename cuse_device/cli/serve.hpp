// `cscam serve`: a camera for the whole machine.
#pragma once

#include "cli/options/requests.hpp"

namespace cscam::cli {

/// Returns after SIGINT or SIGTERM. Throws std::exception, with a message for the user.
void serve(const ServeOptions& options);

}  // namespace cscam::cli
