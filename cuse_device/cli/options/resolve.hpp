// Combines the settings of a config file and of the command line, and checks that they fit
// together.
#pragma once

#include <string>
#include <vector>

#include "cli/options/serve_options.hpp"

namespace cscam::cli {

/// An option as it was given.
struct Setting {
  const ServeOption* option;
  std::string value;
  /// How messages name it, such as "--mode" or "desk.conf:3: mode".
  std::string origin;
};

/// Checks every setting. An option on the command line replaces all of the file's settings for it,
/// and --source and --exec replace each other. Throws UsageError.
ServeOptions resolve_options(const std::vector<Setting>& file,
                             const std::vector<Setting>& command_line);

}  // namespace cscam::cli
