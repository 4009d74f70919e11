#pragma once

#include <algorithm>
#include <cstdint>
#include <ctime>
#include <optional>

namespace cscam::preload {

/// The end of a call's timeout, for a wait that may have to start again. It lives on the caller's
/// stack.
class Deadline {
 public:
  /// A null timeout never ends.
  explicit Deadline(const timespec* timeout) {
    if (timeout) end_ = now() + nanoseconds_of(*timeout);
  }
  /// As poll() takes it: a negative number never ends.
  explicit Deadline(int milliseconds) {
    if (milliseconds >= 0) end_ = now() + std::int64_t{milliseconds} * 1'000'000;
  }

  static bool is_valid(const timespec* timeout) {
    return !timeout || (timeout->tv_sec >= 0 && timeout->tv_nsec >= 0 && timeout->tv_nsec < second);
  }

  /// The time that is left, or null if it never ends. It is valid until the next call.
  const timespec* left() {
    if (!end_) return nullptr;
    const std::int64_t rest = std::max<std::int64_t>(*end_ - now(), 0);
    left_ = {rest / second, rest % second};
    return &left_;
  }
  /// The same as poll() takes it, rounded up.
  int milliseconds_left() {
    if (!left()) return -1;
    return std::min<std::int64_t>((nanoseconds_of(left_) + 999'999) / 1'000'000, INT32_MAX);
  }
  bool has_passed() const { return end_ && now() >= *end_; }

 private:
  static constexpr std::int64_t second = 1'000'000'000;

  static std::int64_t nanoseconds_of(const timespec& time) {
    // More than a century would overflow.
    return std::min<std::int64_t>(time.tv_sec, UINT32_MAX) * second + time.tv_nsec;
  }
  static std::int64_t now() {
    timespec time{};
    clock_gettime(CLOCK_MONOTONIC, &time);
    return nanoseconds_of(time);
  }

  std::optional<std::int64_t> end_;
  timespec left_{};
};

}  // namespace cscam::preload
