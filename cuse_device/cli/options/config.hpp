// Config files: lines of `key = value`, whose keys are the long options of `cscam serve`.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "cli/options/resolve.hpp"

namespace cscam::cli {

/// What a file's optional `version` key must say. Raise it when a file would change its meaning.
inline constexpr std::string_view config_version = "1";

/// `bytes` are UTF-8, or UTF-16 with a byte-order mark, with any system's line ends. The values
/// are checked later, by resolve_options(). Throws UsageError, which names `file` and the line.
std::vector<Setting> parse_config(std::string_view bytes, const std::string& file);

/// Throws UsageError.
std::vector<Setting> read_config(const std::string& path);

}  // namespace cscam::cli
