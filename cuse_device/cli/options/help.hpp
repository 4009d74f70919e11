// The table of commands as text, for people and for scripts.
#pragma once

#include <string>

#include "cli/options/commands.hpp"

namespace cscam::cli {

/// The answer to `cscam --help`.
std::string program_help();

/// The answer to `cscam COMMAND --help`.
std::string command_help(const Command& command);

/// The answer to `cscam --list-options`, which bash completion and scripts/update-options read.
/// A line has eight fields, with tabs between them: command, option, value name, group, help,
/// default, details and page. Each command's first line has no option, and its usage and summary
/// stand as value name and help.
std::string option_list();

}  // namespace cscam::cli
