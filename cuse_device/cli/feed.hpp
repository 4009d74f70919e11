// `cscam feed`.
#pragma once

#include <string>

#include "system/tls_options.hpp"

namespace cscam::cli {

struct FeedOptions {
  std::string source;
  /// Empty: the input node of the only running camera.
  std::string node;
  bool once = false;
  TlsOptions tls;
};

/// Replaces this process with the feeder. Throws std::runtime_error if that cannot be done.
[[noreturn]] void feed(const FeedOptions& options);

}  // namespace cscam::cli
