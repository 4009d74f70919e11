// The ioctls of controls and events.
#include <cstring>
#include <vector>

#include "v4l2/ioctl/table.hpp"

namespace cscam::v4l2 {
namespace {

constexpr Outcome no_such_control{EINVAL, "no such control"};
constexpr Outcome no_value{EACCES, "a control class has no value"};
constexpr Outcome read_only{EACCES, "the control is read-only"};

/// The control that a query names, or the one after it.
const Control* queried(const Controls& controls, std::uint32_t id) {
  if (id & V4L2_CTRL_FLAG_NEXT_CTRL) {
    const auto next = std::ranges::find_if(controls.all(), [&](const Control& control) {
      return control.listed && control.id > (id & V4L2_CTRL_ID_MASK);
    });
    return next == controls.all().end() ? nullptr : &*next;
  }
  const Control* control = id & V4L2_CTRL_FLAG_NEXT_COMPOUND ? nullptr : controls.find(id);
  return control && control->listed ? control : nullptr;
}

template <class Query>
Outcome answer_query(const Call& call, Query& query) {
  const Control* control = queried(call.context.controls, query.id);
  if (!control) return no_such_control;
  std::memset(&query, 0, sizeof query);
  query.id = control->id;
  query.type = control->type;
  copy_text(query.name, control->name);
  query.minimum = control->minimum;
  query.maximum = control->maximum;
  query.step = control->step;
  query.default_value = control->default_value;
  query.flags = control->flags();
  return success;
}

enum class Action : std::uint8_t { get, attempt, set };

/// `control` is null if there is none.
Outcome check_access(const Control* control, Action action) {
  if (!control) return no_such_control;
  if (!control->has_value()) return no_value;
  return control->read_only && action != Action::get ? read_only : success;
}

/// Whether the `which` field of a request for extended controls includes this control.
bool is_selected(const Control& control, std::uint32_t which) {
  return which == V4L2_CTRL_WHICH_CUR_VAL || which == V4L2_CTRL_WHICH_DEF_VAL ||
         which == V4L2_CTRL_ID2WHICH(control.id);
}

/// A request for no controls asks whether the node lists any of that class.
Outcome check_class(const Controls& controls, std::uint32_t which) {
  if (std::ranges::none_of(controls.all(), &Control::listed))
    return {ENOTTY, "this node lists no controls"};
  const bool found = std::ranges::any_of(controls.all(), [&](const Control& control) {
    return control.listed && is_selected(control, which);
  });
  return found ? success : Outcome{EINVAL, "no such control class"};
}

/// Applies all of the controls or none. As in the kernel, only TRY_EXT_CTRLS says in `error_idx`
/// which control was wrong.
Outcome extended_controls(Call& call, v4l2_ext_controls& request, Action action) {
  request.error_idx = request.count;
  request.reserved[0] = 0;
  request.which = V4L2_CTRL_ID2WHICH(request.which);
  const bool defaults = request.which == V4L2_CTRL_WHICH_DEF_VAL;
  if (defaults && action != Action::get) return {EINVAL, "defaults cannot be changed"};
  if (request.which == V4L2_CTRL_WHICH_REQUEST_VAL) return {EINVAL, "requests are not supported"};
  if (request.count > V4L2_CID_MAX_CTRLS) return {EINVAL, "too many controls"};
  if (request.count == 0) return check_class(call.context.controls, request.which);

  constexpr Outcome unreachable{EFAULT, "the array of controls cannot be reached"};
  std::vector<v4l2_ext_control> entries(request.count);
  const Address address{reinterpret_cast<std::uintptr_t>(request.controls)};
  const std::span bytes{reinterpret_cast<std::uint8_t*>(entries.data()),
                        entries.size() * sizeof(v4l2_ext_control)};
  if (!call.unlocked([&] { return call.caller.read(address, bytes); })) return unreachable;

  for (v4l2_ext_control& entry : entries) {
    const Control* control = call.context.controls.find(entry.id);
    if (control && !is_selected(*control, request.which)) control = nullptr;
    if (const Outcome allowed = check_access(control, action); allowed.failed()) {
      if (action == Action::attempt) request.error_idx = &entry - entries.data();
      return allowed;
    }
    entry.reserved2[0] = 0;
    if (action == Action::get) {
      entry.value = defaults ? control->default_value : call.context.controls[*control];
    } else {
      entry.value = control->nearest(entry.value);
    }
  }
  if (!call.unlocked([&] { return call.caller.write(address, bytes); })) return unreachable;
  if (action == Action::set) {
    for (const v4l2_ext_control& entry : entries) {
      call.backend.set_control(*call.context.controls.find(entry.id), entry.value);
    }
  }
  return success;
}

Outcome subscribe_client_usage(Handle& handle, const v4l2_event_subscription& subscription) {
  if (!ClientUsage::is_event(subscription.type) || subscription.id != 0)
    return {EINVAL, "no such event"};
  if (!handle.client_usage)
    handle.client_usage.emplace(handle.device.camera, [&handle] { handle.wake(); });
  handle.client_usage->update(handle.events);
  if (handle.events.subscribe(subscription) &&
      subscription.flags & V4L2_EVENT_SUB_FL_SEND_INITIAL) {
    handle.client_usage->raise(handle.events, subscription.type);
    handle.wake();
  }
  return success;
}

}  // namespace

Outcome query_control(Call& call, v4l2_queryctrl& query) {
  return answer_query(call, query);
}

Outcome query_extended_control(Call& call, v4l2_query_ext_ctrl& query) {
  const Outcome outcome = answer_query(call, query);
  if (outcome.failed()) return outcome;
  query.elem_size = sizeof(std::int32_t);
  query.elems = 1;
  return success;
}

Outcome query_menu(Call& /*call*/, v4l2_querymenu& /*query*/) {
  return {EINVAL, "no control is a menu"};
}

Outcome get_control(Call& call, v4l2_control& request) {
  const Control* control = call.context.controls.find(request.id);
  if (const Outcome allowed = check_access(control, Action::get); allowed.failed()) return allowed;
  request.value = call.context.controls[*control];
  return success;
}

Outcome set_control(Call& call, v4l2_control& request) {
  const Control* control = call.context.controls.find(request.id);
  if (const Outcome allowed = check_access(control, Action::set); allowed.failed()) return allowed;
  call.backend.set_control(*control, control->nearest(request.value));
  return get_control(call, request);
}

Outcome get_extended_controls(Call& call, v4l2_ext_controls& request) {
  return extended_controls(call, request, Action::get);
}

Outcome try_extended_controls(Call& call, v4l2_ext_controls& request) {
  return extended_controls(call, request, Action::attempt);
}

Outcome set_extended_controls(Call& call, v4l2_ext_controls& request) {
  return extended_controls(call, request, Action::set);
}

Outcome subscribe_event(Call& call, v4l2_event_subscription& subscription) {
  if (call.handle.like_v4l2loopback()) return subscribe_client_usage(call.handle, subscription);
  Events& events = call.handle.events;
  if (call.backend.has_event(subscription.type) && subscription.id == 0) {
    events.subscribe(subscription);
    return success;
  }
  const Control* control = call.context.controls.find(subscription.id);
  if (subscription.type != V4L2_EVENT_CTRL || !control || control->id != subscription.id) {
    return {EINVAL, "no such event"};
  }
  if (events.subscribe(subscription) && control->has_value() &&
      subscription.flags & V4L2_EVENT_SUB_FL_SEND_INITIAL) {
    events.raise(control_event(*control, call.context.controls[*control],
                               V4L2_EVENT_CTRL_CH_VALUE | V4L2_EVENT_CTRL_CH_FLAGS));
    call.handle.wake();
  }
  return success;
}

Outcome unsubscribe_event(Call& call, v4l2_event_subscription& subscription) {
  call.handle.events.unsubscribe(subscription);
  return success;
}

Outcome dequeue_event(Call& call, v4l2_event& event) {
  Events& events = call.handle.events;
  const Outcome waited =
      call.block([&] { return call.handle.update_events(); }, {ENOENT, "no event is pending"});
  if (!waited.failed()) event = *events.take();
  return waited;
}

}  // namespace cscam::v4l2
