// Parses the program's arguments into a request for one command.
#pragma once

#include <string>
#include <variant>

#include "cli/options/requests.hpp"

namespace cscam::cli {

/// The answer to --help or --version.
struct PrintText {
  std::string text;
};

struct StatusOptions {
  bool json = false;
};

struct PrintFormats {};
struct PrintDiagnosis {};

using Request =
    std::variant<PrintText, ServeOptions, RunOptions, ConvertOptions, FeedOptions, ShowOptions,
                 ResetOptions, SimulateOptions, StatusOptions, PrintFormats, PrintDiagnosis>;

/// Throws UsageError.
Request parse_command_line(int argc, const char* const* argv);

}  // namespace cscam::cli
