#pragma once

#include <condition_variable>
#include <list>
#include <thread>

#include "node/fuse/request.hpp"
#include "system/mutex.hpp"

namespace cscam::node {

/// Makes open() wait until the camera is ready, without blocking any thread that answers requests.
/// A client that waits here can be killed.
///
/// A FuseNode owns it. The main thread calls `begin` and `end`, and the session's thread calls
/// `take`.
class DeferredOpens {
 public:
  DeferredOpens() = default;
  DeferredOpens(const DeferredOpens&) = delete;
  DeferredOpens& operator=(const DeferredOpens&) = delete;
  /// Clients that still wait get ENODEV.
  ~DeferredOpens();

  void begin();
  /// Makes the kernel send each deferred open again.
  void end();

  /// Between `begin` and `end`, takes over a FUSE_OPEN request and returns true.
  bool take(Request& request);

 private:
  void finish(int error) CSCAM_EXCLUDES(mutex_);
  void answer_killed_clients();

  Mutex mutex_;
  std::condition_variable ended_;
  bool deferring_ CSCAM_GUARDED_BY(mutex_) = false;
  std::list<Request> requests_ CSCAM_GUARDED_BY(mutex_);
  std::thread thread_;
};

}  // namespace cscam::node
