// Holding the device's mutex during a request, and releasing it for slow work.
#pragma once

#include <mutex>

#include "system/mutex.hpp"
#include "v4l2/base/transport.hpp"

namespace cscam::v4l2 {

/// Releases the lock while `work` runs. Takes it again afterwards, even if `work` throws.
template <class Work>
auto run_unlocked(MutexLock& lock, const Work& work) {
  struct Relock {
    std::unique_lock<std::mutex>& lock;
    ~Relock() { lock.lock(); }
  } relock{lock.for_waiting()};
  relock.lock.unlock();
  return work();
}

/// The part of a request that a queue needs: the calling thread, and the lock on the device's
/// mutex. It lives on the stack of the thread that serves the request.
class LockedCall {
 public:
  LockedCall(Mutex& device_mutex, Caller& its_caller) : caller(its_caller), lock_(device_mutex) {}

  /// Runs something that may take long, without the mutex.
  template <class Work>
  auto unlocked(const Work& work) {
    return run_unlocked(lock_, work);
  }

  Caller& caller;

 private:
  MutexLock lock_;
};

}  // namespace cscam::v4l2
