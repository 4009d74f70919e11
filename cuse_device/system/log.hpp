// Messages on standard error, from any thread. Each is one line, whatever text it is given, and
// has the passwords and tokens of URLs removed.
#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <string>
#include <string_view>

namespace cscam::log {

enum class Level : std::uint8_t { debug, info, warning };

/// Shows debug messages too.
void set_verbose(bool verbose);
bool verbose();

/// Leaves out progress messages, as `cscam run` does because it shares the command's terminal.
void set_quiet();
bool quiet();
/// Setting this environment variable makes cscam-feed quiet too.
inline constexpr const char* quiet_variable = "CSCAM_QUIET";

/// Returns `text` with control characters written as \xNN, so that it cannot forge a line
/// of a log or send commands to a terminal.
std::string printable(std::string_view text);

/// Logs a message. If there is no memory to format it, a fixed warning takes its place.
void write(Level level, fmt::string_view format, fmt::format_args arguments) noexcept;

/// The text of a checked format string. fmt 9 has only the conversion, which fmt 12 deprecates.
template <class Checked>
fmt::string_view text_of(Checked format) {
#if FMT_VERSION < 100000
  return format;
#else
  return format.get();
#endif
}

template <class... Arguments>
void debug(fmt::format_string<const Arguments&...> format, const Arguments&... arguments) {
  if (verbose()) write(Level::debug, text_of(format), fmt::make_format_args(arguments...));
}

/// Reports a normal event. Unlike info(), it is left out after set_quiet().
template <class... Arguments>
void progress(fmt::format_string<const Arguments&...> format, const Arguments&... arguments) {
  if (!quiet()) write(Level::info, text_of(format), fmt::make_format_args(arguments...));
}

template <class... Arguments>
void info(fmt::format_string<const Arguments&...> format, const Arguments&... arguments) {
  write(Level::info, text_of(format), fmt::make_format_args(arguments...));
}

template <class... Arguments>
void warning(fmt::format_string<const Arguments&...> format, const Arguments&... arguments) {
  write(Level::warning, text_of(format), fmt::make_format_args(arguments...));
}

}  // namespace cscam::log
