// `cscam doctor`.
#pragma once

namespace cscam::cli {

/// Prints which kinds of node this machine supports, which apps each reaches, and the commands that
/// fix what is missing. False if it can serve no camera at all.
bool print_diagnosis();

}  // namespace cscam::cli
