// For threads that sleep in poll().
#pragma once

#include <poll.h>

#include <chrono>
#include <optional>
#include <span>

#include "system/descriptor.hpp"

namespace cscam {

/// Sleeps until one of `watched` is ready, a signal comes or the deadline passes.
void wait_for(std::span<pollfd> watched,
              std::optional<std::chrono::steady_clock::time_point> deadline = {});

/// A descriptor that any thread can make readable.
class Wakeup {
 public:
  Wakeup();

  pollfd watch() const { return {event_.get(), POLLIN}; }
  void signal() const;
  /// Call it before looking at what may have changed.
  void clear() const;

 private:
  Descriptor event_;
};

}  // namespace cscam
