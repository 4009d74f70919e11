#pragma once

#include <cerrno>

namespace cscam::v4l2 {

/// How a request ended: well, or with an errno and the reason for the log.
struct [[nodiscard]] Outcome {
  int error = 0;
  const char* reason = "";

  bool failed() const { return error != 0; }
};

inline constexpr Outcome success{};

}  // namespace cscam::v4l2
