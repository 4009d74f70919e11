// Messages on standard error, from any thread. Each is one line, whatever text it is given.
#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string>
#include <string_view>

namespace cscam::log {

enum class Level : std::uint8_t { debug, info, warning };

/// Shows debug messages too.
void set_verbose(bool verbose);
bool verbose();

/// `text` with control characters written as \xNN, so that it cannot forge a line of a log or
/// steer a terminal.
std::string printable(std::string_view text);

void write(Level level, fmt::string_view format, fmt::format_args arguments) noexcept;

template <class... Arguments>
void debug(fmt::format_string<const Arguments&...> format, const Arguments&... arguments) {
  if (verbose()) write(Level::debug, format, fmt::make_format_args(arguments...));
}

template <class... Arguments>
void info(fmt::format_string<const Arguments&...> format, const Arguments&... arguments) {
  write(Level::info, format, fmt::make_format_args(arguments...));
}

template <class... Arguments>
void warning(fmt::format_string<const Arguments&...> format, const Arguments&... arguments) {
  write(Level::warning, format, fmt::make_format_args(arguments...));
}

}  // namespace cscam::log
