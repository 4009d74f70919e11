#include "v4l2/core/context.hpp"

#include <utility>

#include "v4l2/core/handle.hpp"

namespace cscam::v4l2 {
namespace {

v4l2_buf_type buffer_type(Role role, Planes planes) {
  if (planes == Planes::multi) {
    return role == Role::capture ? V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE
                                 : V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE;
  }
  return role == Role::capture ? V4L2_BUF_TYPE_VIDEO_CAPTURE : V4L2_BUF_TYPE_VIDEO_OUTPUT;
}

}  // namespace

Client::Client(const OpenParameters& open_parameters, const Format& initial,
               std::shared_ptr<Budget> memory)
    : ClientFormatState{initial},
      key(open_parameters.key),
      process(open_parameters.process),
      budget(std::move(memory)) {}

void Client::release() {
  queue.reset();
  file_reader.reset();
  file_writer.reset();
  if (owner) std::exchange(owner, nullptr)->wake();
}

void Client::unplug() {
  unplugged = true;
  if (queue) queue->disconnect();
  if (file_reader) file_reader->disconnect();
}

QueueSide::QueueSide(Role its_role, unsigned node_number, const Settings& settings,
                     const SourceFormat& source)
    : role(its_role),
      number(node_number),
      type(buffer_type(role, settings.planes)),
      negotiator(role, settings, source) {}

Context::Context(const Settings& settings, unsigned number)
    : capture(Role::capture, number, settings, source),
      input(Role::input, number + settings.node_count() - 1, settings, source),
      controls(settings.kind, settings.control_defaults) {}

void Context::broadcast(const v4l2_event& event, const Handle* cause) {
  for (Client& client : capture.clients) {
    for (Handle* handle : client.handles) {
      if (handle->events.raise(event, handle == cause)) handle->wake();
    }
  }
}

bool Context::set_control(const Control& control, std::int32_t value, const Handle* cause) {
  if (std::exchange(controls[control], value) == value) return false;
  broadcast(control_event(control, value, V4L2_EVENT_CTRL_CH_VALUE), cause);
  return true;
}

}  // namespace cscam::v4l2
