#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "node/socket/call_channel.hpp"
#include "system/mutex.hpp"

namespace cscam::node {

/// The channels on which clients wait for the events of one handle, in poll(), select() or epoll.
/// The handle's SocketFile owns it. Any thread may call it, and it never waits for a client.
class Pollers {
 public:
  /// Answers on `channel` with the result of `poll`, and keeps the channel for `wake`.
  void answer(CallChannel channel, const std::function<unsigned()>& poll) CSCAM_EXCLUDES(mutex_);
  /// Tells every client that the events may have changed. The driver calls it with its locks held.
  void wake() CSCAM_EXCLUDES(mutex_);

 private:
  void remove_closed() CSCAM_REQUIRES(mutex_);

  Mutex mutex_;
  std::vector<CallChannel> channels_ CSCAM_GUARDED_BY(mutex_);
  std::uint64_t wakes_ CSCAM_GUARDED_BY(mutex_) = 0;
};

}  // namespace cscam::node
