#include "v4l2/core/events.hpp"

#include <algorithm>
#include <cstring>
#include <ctime>
#include <utility>

namespace cscam::v4l2 {
namespace {

v4l2_event blank_event(std::uint32_t type) {
  v4l2_event event;
  std::memset(&event, 0, sizeof event);
  event.type = type;
  return event;
}

}  // namespace

v4l2_event control_event(const Control& control, std::int32_t value, std::uint32_t changes) {
  v4l2_event event = blank_event(V4L2_EVENT_CTRL);
  event.id = control.id;
  v4l2_event_ctrl& details = event.u.ctrl;
  details.changes = changes;
  details.type = control.type;
  details.value64 = value;
  details.flags = control.flags();
  details.minimum = control.minimum;
  details.maximum = control.maximum;
  details.step = control.step;
  details.default_value = control.default_value;
  return event;
}

v4l2_event source_change_event() {
  v4l2_event event = blank_event(V4L2_EVENT_SOURCE_CHANGE);
  event.u.src_change.changes = V4L2_EVENT_SRC_CH_RESOLUTION;
  return event;
}

v4l2_event end_of_stream_event() {
  return blank_event(V4L2_EVENT_EOS);
}

Events::Subscription* Events::find(std::uint32_t type, std::uint32_t id) {
  const auto found = std::ranges::find_if(
      subscriptions_, [&](const Subscription& each) { return each.type == type && each.id == id; });
  return found == subscriptions_.end() ? nullptr : &*found;
}

bool Events::subscribe(const v4l2_event_subscription& subscription) {
  if (find(subscription.type, subscription.id)) return false;
  subscriptions_.push_back({subscription.type, subscription.id,
                            (subscription.flags & V4L2_EVENT_SUB_FL_ALLOW_FEEDBACK) != 0});
  return true;
}

void Events::unsubscribe(const v4l2_event_subscription& subscription) {
  std::erase_if(subscriptions_, [&](const Subscription& each) {
    return subscription.type == V4L2_EVENT_ALL ||
           (each.type == subscription.type && each.id == subscription.id);
  });
}

bool Events::raise(v4l2_event event, bool own) {
  Subscription* subscription = find(event.type, event.id);
  if (!subscription || (own && !subscription->feedback)) return false;
  if (subscription->pending && event.type == V4L2_EVENT_CTRL) {
    event.u.ctrl.changes |= subscription->pending->u.ctrl.changes;
  }
  event.sequence = sequence_++;
  clock_gettime(CLOCK_MONOTONIC, &event.timestamp);
  subscription->pending = event;
  return true;
}

std::uint32_t Events::pending() const {
  return std::ranges::count_if(subscriptions_,
                               [](const Subscription& each) { return each.pending.has_value(); });
}

std::optional<v4l2_event> Events::take() {
  if (pending() == 0) return std::nullopt;
  const auto age = [this](const Subscription& each) {
    return each.pending ? sequence_ - each.pending->sequence : 0;
  };
  std::optional<v4l2_event> event =
      std::exchange(std::ranges::max_element(subscriptions_, {}, age)->pending, std::nullopt);
  event->pending = pending();
  return event;
}

}  // namespace cscam::v4l2
