// `cscam formats`: the format table.
#pragma once

namespace cscam::cli {

/// Prints to standard output. Throws std::runtime_error if that fails.
void print_formats();

}  // namespace cscam::cli
