// How the driver reports a failure.
#pragma once

#include <cerrno>
#include <exception>

namespace cscam::v4l2 {

/// The result of a request: success, or an errno and the reason that --verbose logs.
struct [[nodiscard]] Outcome {
  int error = 0;
  const char* reason = "";

  bool failed() const { return error != 0; }
};

inline constexpr Outcome success{};

/// Runs `work`, and turns an exception into ENOMEM. The driver throws only when it runs out of
/// memory or threads.
template <class Work>
Outcome guarded(const Work& work) {
  try {
    return work();
  } catch (const std::exception&) {
    return {ENOMEM, "the daemon is out of memory or threads"};
  }
}

}  // namespace cscam::v4l2
