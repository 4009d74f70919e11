// `cscam doctor`.
#pragma once

namespace cscam::cli {

/// Prints whether cscam works here, then what it needs and what is optional, with the commands that
/// fix what is missing.
/// False if it can serve no camera at all.
bool print_diagnosis();

}  // namespace cscam::cli
