// A mutex whose use Clang checks at compile time, with -Wthread-safety. GCC ignores the
// annotations.
#pragma once

#include <mutex>

#ifdef __clang__
#define CSCAM_ANNOTATION(attribute) __attribute__((attribute))
#else
#define CSCAM_ANNOTATION(attribute)
#endif

/// After a member: it may be used only while that mutex is held.
#define CSCAM_GUARDED_BY(mutex) CSCAM_ANNOTATION(guarded_by(mutex))
/// After a function: its caller must hold that mutex.
#define CSCAM_REQUIRES(...) CSCAM_ANNOTATION(requires_capability(__VA_ARGS__))
/// After a function: its caller must not hold that mutex.
#define CSCAM_EXCLUDES(...) CSCAM_ANNOTATION(locks_excluded(__VA_ARGS__))

namespace cscam {

/// A std::mutex that the analysis knows. Lock it with a MutexLock.
class CSCAM_ANNOTATION(capability("mutex")) Mutex {
 public:
  /// Tells the analysis what it cannot see, as in a callback. It checks nothing at run time.
  void assume_held() const CSCAM_ANNOTATION(assert_capability(this)) {}

  /// If this returns true, pass the mutex to a MutexLock with std::adopt_lock.
  bool try_lock() CSCAM_ANNOTATION(try_acquire_capability(true)) { return mutex_.try_lock(); }

 private:
  friend class MutexLock;

  std::mutex mutex_;
};

/// Holds a mutex until the end of its scope, and may let go of it in between.
class CSCAM_ANNOTATION(scoped_lockable) MutexLock {
 public:
  explicit MutexLock(Mutex& mutex) CSCAM_ANNOTATION(acquire_capability(mutex))
      : lock_(mutex.mutex_) {}
  MutexLock(Mutex& mutex, std::adopt_lock_t adopt) CSCAM_REQUIRES(mutex)
      : lock_(mutex.mutex_, adopt) {}
  ~MutexLock() CSCAM_ANNOTATION(release_capability()) = default;

  void unlock() CSCAM_ANNOTATION(release_capability()) { lock_.unlock(); }
  void lock() CSCAM_ANNOTATION(acquire_capability()) { lock_.lock(); }

  /// For std::condition_variable. Mark its predicate with CSCAM_REQUIRES.
  std::unique_lock<std::mutex>& for_waiting() { return lock_; }

 private:
  std::unique_lock<std::mutex> lock_;
};

}  // namespace cscam
