// How an option is described to users.
#pragma once

#include <string_view>

namespace cscam::cli {

/// The only description of an option. The parser, --help and bash completion read it as cscam runs.
/// `scripts/update-options` copies it into the man page and docs/usage.md, and a test checks them.
struct Option {
  /// The long option without its dashes. For a camera's option it is also the config file's key.
  std::string_view name;
  /// The value's placeholder in the help; empty for a flag. Bash completion offers lower-case words
  /// as choices, and knows how to complete FILE, FOLDER, IMAGE, DEVICE, NODE, USER, GROUP and
  /// COMMAND.
  std::string_view value_name;
  /// The heading in --help.
  std::string_view group = "Options";
  /// One sentence, without its full stop.
  std::string_view help;
  std::string_view default_value;
  /// Whole sentences, which --help leaves out.
  std::string_view details;
  /// The page in docs/ that says more, with an anchor if need be.
  std::string_view page;
  bool repeatable = false;
  bool required = false;
  /// It is accepted, but neither shown nor suggested.
  bool hidden = false;

  bool is_flag() const { return value_name.empty(); }
};

}  // namespace cscam::cli
