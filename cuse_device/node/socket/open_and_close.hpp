// What makes the connections of a preload node wait: a source that is being checked, and a close()
// that has not taken effect yet.
#pragma once

#include <condition_variable>
#include <stop_token>

#include "system/descriptor.hpp"
#include "system/mutex.hpp"

namespace cscam::node {

/// Makes open() wait while `cscam run` checks the source. A SocketNode owns it, and any thread may
/// call it.
class OpenDelay {
 public:
  void begin() CSCAM_EXCLUDES(mutex_);
  void end() CSCAM_EXCLUDES(mutex_);
  /// Returns false if a stop is requested first.
  bool wait(const std::stop_token& stop) CSCAM_EXCLUDES(mutex_);

 private:
  void set(bool active) CSCAM_EXCLUDES(mutex_);

  Mutex mutex_;
  std::condition_variable_any changed_;
  bool active_ CSCAM_GUARDED_BY(mutex_) = false;
};

/// A client's close() returns before the daemon has seen it, and each connection has its own
/// thread. So a client's next call could find buffers that it has just given up. This class lets
/// every call wait for the handles that are already closed. A SocketNode owns it, and any thread
/// may call it.
class PendingCloses {
 public:
  /// Throws std::system_error.
  PendingCloses();

  /// Call these after a connection's handle has been opened, and after it has been destroyed.
  void add(const Descriptor& connection) const;
  void remove(const Descriptor& connection) CSCAM_EXCLUDES(mutex_);

  /// Waits for at most a second, and not at all if `own` has been closed too.
  void wait(const Descriptor& own) CSCAM_EXCLUDES(mutex_);

 private:
  bool must_wait(const Descriptor& own) const;

  const Descriptor epoll_;
  Mutex mutex_;
  std::condition_variable removed_;
};

}  // namespace cscam::node
