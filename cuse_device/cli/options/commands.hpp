// The table of commands, each with its arguments and options, and the help that is made from it.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "cli/options/option.hpp"

namespace cscam::cli {

/// A positional argument.
struct Argument {
  std::string_view name;
  std::string_view help;
  bool required = true;
};

struct Command {
  std::string_view name;
  /// What follows the command's name in its usage line.
  std::string_view usage;
  std::string_view summary;
  std::vector<Argument> arguments;
  std::vector<Option> options;
  /// The paragraphs that end its --help.
  std::vector<std::string_view> notes;
};

/// In the order of --help.
std::span<const Command> commands();

/// The answer to `cscam --help`.
std::string program_help();

/// The answer to `cscam COMMAND --help`.
std::string command_help(const Command& command);

/// The output of `cscam --list-options`, which bash completion and scripts/update-options read. A
/// line has eight tab-separated fields: command, option, value name, group, help, default, details
/// and page. Each command's first line has no option; it has the usage as its value name, and the
/// summary as its help.
std::string option_list();

}  // namespace cscam::cli
