// A request while the model works on it.
#pragma once

#include <exception>
#include <mutex>
#include <utility>

#include "v4l2/core/device.hpp"
#include "v4l2/core/handle.hpp"

namespace cscam::v4l2 {

/// Holds the device's mutex, but for the stretches where it says otherwise.
class Call {
 public:
  Call(Handle& its_handle, Side& its_side, Caller& its_caller)
      : handle(its_handle),
        device(handle.device),
        context(handle.context),
        side(its_side),
        client(handle.client_on(side)),
        caller(its_caller),
        lock_(device.mutex) {}
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;
  ~Call() { end_exclusive(); }

  /// Runs something that may take long, without the mutex.
  template <class Work>
  auto unlocked(const Work& work) {
    struct Relock {
      std::unique_lock<std::mutex>& lock;
      ~Relock() { lock.lock(); }
    } relock{lock_};
    lock_.unlock();
    return work();
  }

  /// Waits for the client's other exclusive calls. From then on, even while this call is unlocked,
  /// a queue that its handle owns does not change.
  Outcome begin_exclusive() {
    const Outcome outcome = wait([this] { return !client.exclusive; });
    if (!outcome.failed()) client.exclusive = exclusive_ = true;
    return outcome;
  }

  /// Waits until `ready()`, unless the descriptor is non-blocking: then it fails with `otherwise`.
  /// Other calls may run meanwhile, even if this one is exclusive.
  template <class Ready>
  Outcome block(const Ready& ready, const Outcome& otherwise) {
    if (ready()) return success;
    if (unlocked([this] { return caller.nonblocking(); })) return ready() ? success : otherwise;
    if (!end_exclusive()) return wait(ready);
    const Outcome outcome = wait([&] { return !client.exclusive && ready(); });
    return outcome.failed() ? outcome : begin_exclusive();
  }

  bool like_v4l2loopback() const {
    return handle.role == Role::input && device.settings.like_v4l2loopback;
  }

  Handle& handle;
  Device& device;
  Context& context;
  /// The one that the request names, if the handle has two.
  Side& side;
  Client& client;
  Caller& caller;

 private:
  template <class Ready>
  Outcome wait(const Ready& ready) {
    for (;;) {
      const Notifier::Epoch epoch = client.changed.epoch();
      if (ready()) return success;
      if (!unlocked([&] { return client.changed.wait(epoch, caller.interruption()); })) {
        return {EINTR, "a signal came"};
      }
    }
  }

  bool end_exclusive() {
    if (!std::exchange(exclusive_, false)) return false;
    client.exclusive = false;
    client.changed.notify();
    return true;
  }

  std::unique_lock<std::mutex> lock_;
  bool exclusive_ = false;
};

/// The model's only exceptions say that memory or threads have run out.
template <class Work>
Outcome guarded(const Work& work) {
  try {
    return work();
  } catch (const std::exception&) {
    return {ENOMEM, "the daemon is out of memory or threads"};
  }
}

}  // namespace cscam::v4l2
