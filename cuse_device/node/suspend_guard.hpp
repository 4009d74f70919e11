// Pauses clients while the machine suspends. The kernel cannot freeze a thread that waits for a
// FUSE reply, and a frozen daemon sends none, so a streaming client would make the suspend fail.
#pragma once

#include <sys/types.h>

#include <atomic>
#include <functional>
#include <list>
#include <memory>
#include <thread>

#include "system/mutex.hpp"

namespace cscam::node {

/// Pauses client threads with ptrace, as a debugger does. Their parents do not notice, and they
/// resume if the daemon dies. A paused thread's ioctl is interrupted, and restarts after `end`.
///
/// The Service owns it. The sleep-watch thread calls `begin` and `end`, and any thread may call the
/// rest. Observers are called with `observers_mutex_` held.
class SuspendGuard {
 public:
  struct Observer {
    /// Called before each suspend, to `pause` the threads that wait or to remove whatever else
    /// would block it.
    std::function<void()> on_begin;
    std::function<void()> on_end;
    /// Returns false while the observer knows of something that would make the suspend fail.
    std::function<bool()> is_ready;
  };

  /// Keeps an observer registered for as long as it exists.
  class Subscription {
   public:
    Subscription(SuspendGuard& suspend_guard, Observer observer);
    Subscription(const Subscription&) = delete;
    Subscription& operator=(const Subscription&) = delete;
    ~Subscription();

   private:
    SuspendGuard& suspend_guard_;
    std::list<Observer>::iterator position_;
  };

  SuspendGuard();
  ~SuspendGuard() { resume_all(); }

  /// A suspend is about to start.
  void begin();
  /// The machine has resumed. Lets every paused thread continue.
  void end();
  bool active() const { return active_; }
  /// Whether every observer is ready for the suspend.
  bool is_ready();

  /// Between `begin` and `end`, makes `thread` stop when it next leaves the kernel. Returns at
  /// once. Do not reply to the thread's request until `await_pause` has returned.
  void pause(pid_t thread);
  /// Waits, for half a second at most, until a `pause` of that thread has taken effect.
  void await_pause(pid_t thread);

 private:
  struct Tracers;

  void resume_all();

  const std::shared_ptr<Tracers> tracers_;
  std::atomic<bool> active_{false};
  Mutex observers_mutex_;
  std::list<Observer> observers_ CSCAM_GUARDED_BY(observers_mutex_);
};

/// Starts a thread that takes a delay lock from logind, and calls `begin` and `end` around each
/// suspend. Without logind it does nothing. It runs until it is asked to stop.
std::jthread watch_for_sleep(SuspendGuard& suspend_guard);

}  // namespace cscam::node
