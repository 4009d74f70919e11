// `cscam convert`: the camera's conversions, on files and pipes.
#pragma once

#include <optional>
#include <string>

#include "cscam/pixel/plan.hpp"

namespace cscam::cli {

struct ConvertOptions {
  /// Paths; "-" is standard input or output.
  std::string input, output;
  /// SPECs.
  std::string from, to;
  /// Empty: exact if `to` names a curve or primaries.
  std::optional<pixel::Intent> intent;
  pixel::Content content;
};

/// Throws std::runtime_error with a message for the user. A file at the output's path is replaced
/// only once every frame has been written.
void convert(const ConvertOptions& options);

}  // namespace cscam::cli
