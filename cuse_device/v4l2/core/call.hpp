// One request, while the driver works on it.
#pragma once

#include <utility>

#include "v4l2/base/locked_call.hpp"
#include "v4l2/core/backend.hpp"
#include "v4l2/core/device.hpp"
#include "v4l2/core/handle.hpp"

namespace cscam::v4l2 {

/// Gives a handler everything that a request concerns. It lives on the stack of the thread that
/// serves the request, and holds the device's mutex except in `unlocked` and while it waits.
class Call : public LockedCall {
 public:
  Call(Handle& its_handle, QueueSide& its_side, Caller& its_caller)
      : LockedCall(its_handle.device.mutex, its_caller),
        handle(its_handle),
        backend(*handle.backend),
        device(handle.device),
        context(handle.context),
        side(its_side),
        client(handle.client_on(side)) {}
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;
  ~Call() { end_exclusive(); }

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
    return block(ready);
  }

  /// Waits until `ready()`, even if the descriptor is non-blocking.
  template <class Ready>
  Outcome block(const Ready& ready) {
    if (!end_exclusive()) return wait(ready);
    const Outcome outcome = wait([&] { return !client.exclusive && ready(); });
    return outcome.failed() ? outcome : begin_exclusive();
  }

  Handle& handle;
  Backend& backend;
  Device& device;
  Context& context;
  /// On a node with two sides, the side of the request's buffer type.
  QueueSide& side;
  Client& client;

 private:
  template <class Ready>
  Outcome wait(const Ready& ready) {
    for (;;) {
      const Notifier::Epoch epoch = client.changed.epoch();
      if (client.unplugged) return camera_is_unplugged;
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

  bool exclusive_ = false;
};

}  // namespace cscam::v4l2
