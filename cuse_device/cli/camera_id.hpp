#pragma once

#include <string>

namespace cscam::cli {

/// Turns the value of --to into the path of an input node. If the value is a camera's --id, this
/// first starts the program again, with the preload library and with that camera's socket. Throws
/// std::runtime_error.
std::string resolve_input_node(const std::string& path_or_id);

}  // namespace cscam::cli
