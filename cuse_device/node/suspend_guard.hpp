// Keeps clients out of our requests while the machine goes to sleep. The kernel cannot freeze a
// thread that waits for a FUSE answer, and a frozen daemon gives none.
#pragma once

#include <sys/types.h>

#include <atomic>
#include <functional>
#include <list>
#include <memory>
#include <mutex>

namespace cscam::node {

/// Holds threads as a debugger would: unseen by their parents, and for no longer than we live. A
/// held thread's ioctl is interrupted, and starts again when the lull ends. For any thread.
class SuspendGuard {
 public:
  struct Observer {
    /// Called as each lull begins, to `hold` whoever is waiting or to clear the way for the sleep.
    std::function<void()> on_begin;
    std::function<void()> on_end;
    /// Whether nothing that it knows of would make the sleep fail now.
    std::function<bool()> is_ready;
  };

  class Subscription {
   public:
    Subscription(SuspendGuard& lull, Observer observer);
    Subscription(const Subscription&) = delete;
    Subscription& operator=(const Subscription&) = delete;
    ~Subscription();

   private:
    SuspendGuard& suspend_guard_;
    std::list<Observer>::iterator place_;
  };

  SuspendGuard();
  ~SuspendGuard() { release(); }

  void begin();
  void end();
  bool active() const { return active_; }
  /// Whether every observer is.
  bool is_ready();

  /// In a lull, `thread` stops as it leaves the kernel. This returns at once. The thread's request
  /// must stay unanswered until `await_hold` has returned.
  void hold(pid_t thread);
  /// Waits, for half a second at most, until a `hold` of that thread has taken effect.
  void await_hold(pid_t thread);

 private:
  struct Pen;

  void release();

  const std::shared_ptr<Pen> pen_;
  std::atomic<bool> active_{false};
  std::mutex observers_mutex_;
  std::list<Observer> observers_;
};

}  // namespace cscam::node
