// Sleeping in poll(), and waking a thread that does.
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

/// An eventfd. One thread owns it and polls it, and any thread may signal it. It needs no lock.
class Wakeup {
 public:
  Wakeup();

  pollfd watch() const { return {event_.get(), POLLIN}; }
  void signal() const;
  /// Call this before checking what has changed, so that no signal is lost.
  void clear() const;

 private:
  Descriptor event_;
};

}  // namespace cscam
