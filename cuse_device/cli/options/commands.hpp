// The table of commands, each with its arguments and options.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "cli/options/option.hpp"

namespace cscam::cli {

/// A word that is known by its position.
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

}  // namespace cscam::cli
