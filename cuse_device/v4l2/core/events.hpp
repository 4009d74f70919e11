// One handle's event subscriptions.
#pragma once

#include <linux/videodev2.h>

#include <cstdint>
#include <optional>
#include <vector>

#include "v4l2/core/controls.hpp"

namespace cscam::v4l2 {

v4l2_event control_event(const Control& control, std::int32_t value, std::uint32_t changes);
v4l2_event source_change_event();
v4l2_event end_of_stream_event();

/// The subscriptions and pending events of a Handle, which owns them. The device's mutex guards
/// them. A new event replaces a pending one of the same type and id, so a handle that never calls
/// DQEVENT uses no more memory.
class Events {
 public:
  /// False if it was subscribed already.
  bool subscribe(const v4l2_event_subscription& subscription);
  void unsubscribe(const v4l2_event_subscription& subscription);

  /// Returns whether the event was queued. `own` says that this handle caused it.
  bool raise(v4l2_event event, bool own = false);

  std::uint32_t pending() const;
  /// Removes and returns the oldest pending event.
  std::optional<v4l2_event> take();

 private:
  struct Subscription {
    std::uint32_t type;
    std::uint32_t id;
    bool feedback;
    std::optional<v4l2_event> pending;
  };

  Subscription* find(std::uint32_t type, std::uint32_t id);

  std::vector<Subscription> subscriptions_;
  std::uint32_t sequence_ = 0;
};

}  // namespace cscam::v4l2
