#include "v4l2/device.hpp"

#include <utility>

#include "v4l2/handle.hpp"

namespace cscam::v4l2 {
namespace {

v4l2_buf_type buffer_type(Role role, Planes planes) {
  if (planes == Planes::multi) {
    return role == Role::capture ? V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE
                                 : V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE;
  }
  return role == Role::capture ? V4L2_BUF_TYPE_VIDEO_CAPTURE : V4L2_BUF_TYPE_VIDEO_OUTPUT;
}

void broadcast(Node& node, const v4l2_event& event, const Handle* cause) {
  for (Client& client : node.clients) {
    for (Handle* handle : client.handles) {
      if (handle->events.raise(event, handle == cause)) handle->wake();
    }
  }
}

}  // namespace

std::string card_name(const Settings& settings, Role role) {
  return role == Role::capture ? settings.name : settings.name + " input";
}

Client::Client(const Opening& opening, const Format& initial, std::shared_ptr<Budget> memory)
    : Party{initial}, key(opening.key), process(opening.process), budget(std::move(memory)) {}

void Client::release() {
  queue.reset();
  file_reader.reset();
  file_writer.reset();
  if (owner) std::exchange(owner, nullptr)->wake();
}

Node::Node(Role node_role, unsigned node_number, const Settings& settings, const Source& source)
    : role(node_role),
      number(node_number),
      type(buffer_type(role, settings.planes)),
      negotiator(role, settings, source) {}

Device::Device(camera::Camera& the_camera, Settings the_settings, unsigned number,
               const std::optional<camera::Forecast>& forecast)
    : camera(the_camera),
      settings(std::move(the_settings)),
      budget(std::make_shared<Budget>(settings.limits.memory)),
      capture(Role::capture, number, settings, source),
      input(Role::input, number + 1, settings, source) {
  expect(forecast);
}

void Device::expect(const std::optional<camera::Forecast>& forecast) {
  source.forecast = forecast;
  if (forecast) source.size = forecast->format.picture_size();
}

void Device::set_source(const pixel::FrameFormat& format) {
  source.format = format;
  if (std::exchange(source.size, format.picture_size()) != source.size) {
    broadcast(capture, source_change_event(), nullptr);
  }
}

void Device::set_control(const Control& control, std::int32_t value, const Handle* cause) {
  if (std::exchange(controls[control], value) == value) return;
  camera.adjust(controls.adjustments());
  broadcast(capture, control_event(control, value, V4L2_EVENT_CTRL_CH_VALUE), cause);
}

std::optional<camera::Interval> Device::producer_interval() const {
  const std::optional<camera::ProducerStatus> producer = camera.producer();
  const auto interval = producer          ? producer->interval
                        : source.forecast ? source.forecast->interval
                                          : std::nullopt;
  if (!interval) return std::nullopt;
  return camera::clamped(*interval, camera::longest_listed_interval);
}

}  // namespace cscam::v4l2
