// The options of `cscam serve`: one table for the command line and for config files.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "cli/options/option.hpp"
#include "cli/options/requests.hpp"

namespace cscam::cli {

/// An option of a camera. A flag's value is "true" or "false".
struct ServeOption : Option {
  /// Throws std::runtime_error, whose message gives the valid values.
  void (*apply)(ServeOptions& options, std::string_view value);
};

std::span<const ServeOption> serve_options();

/// The American spelling of an option's name, which may be the same.
std::string other_spelling(std::string_view name);
/// Finds an option by either spelling. Returns null if there is none.
const ServeOption* find_option(std::string_view name);

}  // namespace cscam::cli
