#include "cli/options/help.hpp"

#include <fmt/format.h>

#include <string_view>

namespace cscam::cli {
namespace {

constexpr std::size_t line_width = 100;
constexpr std::size_t option_column = 32;

/// A name, and its description in a column of its own.
std::string entry(std::string_view name, std::string_view description, std::size_t column) {
  const std::string indent(column, ' ');
  std::string text = fmt::format("  {}", name);
  text += text.size() + 2 > column ? '\n' + indent : indent.substr(text.size());
  while (column + description.size() > line_width) {
    const std::size_t space = description.rfind(' ', line_width - column);
    if (space == description.npos) break;
    text += fmt::format("{}\n{}", description.substr(0, space), indent);
    description.remove_prefix(space + 1);
  }
  return fmt::format("{}{}\n", text, description);
}

std::string entry(const Option& option) {
  std::string name = fmt::format("--{}", option.name);
  if (!option.is_flag()) name += fmt::format(" {}", option.value_name);
  std::string description{option.help};
  if (!option.default_value.empty())
    description += fmt::format(" (default: {})", option.default_value);
  return entry(name, description, option_column);
}

}  // namespace

std::string program_help() {
  constexpr std::size_t column = 14;
  std::string text =
      "A virtual V4L2 camera that converts format, size and colour for each reader.\n\n"
      "Usage: cscam COMMAND [OPTIONS]\n\nCommands:\n";
  for (const Command& command : commands()) text += entry(command.name, command.summary, column);
  return text + "\nOptions:\n" + entry("-h, --help", "Print this help", column) +
         entry("--version", "Print the version", column) +
         "\n`cscam COMMAND --help` and `man cscam` say more.\n";
}

std::string command_help(const Command& command) {
  std::string text = fmt::format("{}.\n\nUsage: cscam {}{}{}\n", command.summary, command.name,
                                 command.usage.empty() ? "" : " ", command.usage);
  if (!command.arguments.empty()) text += "\nArguments:\n";
  for (const Argument& argument : command.arguments)
    text += entry(argument.name, argument.help, option_column);
  std::string_view group;
  for (const Option& option : command.options) {
    if (option.hidden) continue;
    if (option.group != group) text += fmt::format("\n{}:\n", option.group);
    group = option.group;
    text += entry(option);
  }
  for (const std::string_view note : command.notes) text += fmt::format("\n{}\n", note);
  return text;
}

std::string option_list() {
  std::string text;
  for (const Command& command : commands()) {
    text += fmt::format("{}\t\t{}\t\t{}\t\t\t\n", command.name, command.usage, command.summary);
    for (const Option& option : command.options) {
      if (option.hidden) continue;
      text += fmt::format("{}\t--{}\t{}\t{}\t{}\t{}\t{}\t{}\n", command.name, option.name,
                          option.value_name, option.group, option.help, option.default_value,
                          option.details, option.page);
    }
  }
  return text;
}

}  // namespace cscam::cli
