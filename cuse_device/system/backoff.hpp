// The delay before something that has failed is tried again.
#pragma once

#include <algorithm>
#include <chrono>

namespace cscam {

/// A delay that doubles with each failure. Whoever makes the attempts owns it, on one thread.
class Backoff {
 public:
  using Duration = std::chrono::steady_clock::duration;

  struct Limits {
    Duration first;
    Duration longest;
    /// An attempt that has worked for this long makes the delay start again from `first`.
    Duration long_run;
  };

  explicit Backoff(const Limits& limits) : limits_(limits) {}

  /// Returns the delay before the next attempt, after one that has worked for `run`.
  Duration after_run_of(Duration run) {
    if (run >= limits_.long_run) reset();
    return delay_ = std::clamp(2 * delay_, limits_.first, limits_.longest);
  }
  void reset() { delay_ = {}; }

 private:
  Limits limits_;
  Duration delay_{};
};

}  // namespace cscam
