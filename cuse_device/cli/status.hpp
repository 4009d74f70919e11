// `cscam status`.
#pragma once

namespace cscam::cli {

/// Prints each running camera that the user may open.
void print_status(bool json);

}  // namespace cscam::cli
