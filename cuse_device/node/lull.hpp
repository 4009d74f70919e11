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
class Lull {
 public:
  using Roundup = std::function<void()>;

  /// While it lasts, its function is called as each lull begins, to `hold` whoever is waiting.
  class Subscription {
   public:
    Subscription(Lull& lull, Roundup roundup);
    Subscription(const Subscription&) = delete;
    Subscription& operator=(const Subscription&) = delete;
    ~Subscription();

   private:
    Lull& lull_;
    std::list<Roundup>::iterator place_;
  };

  Lull();
  ~Lull() { end(); }

  void begin();
  void end();
  bool active() const { return active_; }

  /// In a lull, `thread` stops as it leaves the kernel. Its request must still be unanswered.
  void hold(pid_t thread);

 private:
  struct Pen;

  const std::shared_ptr<Pen> pen_;
  std::atomic<bool> active_{false};
  std::mutex roundups_mutex_;
  std::list<Roundup> roundups_;
};

}  // namespace cscam::node
