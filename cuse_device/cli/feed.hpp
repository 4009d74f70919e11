// `cscam feed`.
#pragma once

#include <string>

namespace cscam::cli {

struct FeedOptions {
  std::string source;
  /// Empty: the input node of the only running camera.
  std::string node;
  bool once = false;
};

/// Replaces this process with the feeder. Throws std::runtime_error if that cannot be done.
[[noreturn]] void feed(const FeedOptions& options);

}  // namespace cscam::cli
