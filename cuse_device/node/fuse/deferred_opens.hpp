#pragma once

#include <condition_variable>
#include <list>
#include <mutex>
#include <thread>

#include "node/fuse/request.hpp"

namespace cscam::node {

/// Makes open() wait until the camera is ready, without blocking any thread that answers requests.
/// A client that waits here can be killed. `mutex_` guards the requests; `begin` and `end` are for
/// the main thread.
class DeferredOpens {
 public:
  DeferredOpens() = default;
  DeferredOpens(const DeferredOpens&) = delete;
  DeferredOpens& operator=(const DeferredOpens&) = delete;
  /// Whoever still waits gets ENODEV.
  ~DeferredOpens();

  void begin();
  /// Has the kernel send each deferred open again.
  void end();

  /// Between `begin` and `end`, takes over a FUSE_OPEN request and returns true.
  bool take(Request& request);

 private:
  void finish(int error);
  void answer_killed_clients();

  std::mutex mutex_;
  std::condition_variable ended_;
  bool deferring_ = false;
  std::list<Request> requests_;
  std::thread thread_;
};

}  // namespace cscam::node
