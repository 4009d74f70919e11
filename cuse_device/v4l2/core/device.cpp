#include "v4l2/core/device.hpp"

#include <utility>

#include "v4l2/core/events.hpp"
#include "v4l2/core/handle.hpp"

namespace cscam::v4l2 {

std::string card_name(const Settings& settings, Role role) {
  return role == Role::input ? settings.name + " input" : settings.name;
}

Device::Device(camera::Camera& the_camera, Settings the_settings, unsigned number,
               const std::optional<camera::ExpectedFormat>& expected)
    : camera(the_camera),
      settings(std::move(the_settings)),
      budget(std::make_shared<Budget>(settings.limits.memory)),
      context(settings, number) {
  expect(expected);
  apply_controls();
}

void Device::set_source_geometry(pixel::Size size, pixel::Rotation rotation) {
  SourceFormat& source = context.source;
  const pixel::Size before = source.size_for(Role::capture);
  source.size = size;
  source.rotation = rotation;
  if (source.size_for(Role::capture) != before) context.broadcast(source_change_event());
}

void Device::expect(const std::optional<camera::ExpectedFormat>& expected) {
  context.source.expected = expected;
  if (expected) set_source_geometry(expected->format.picture_size(), context.source.rotation);
}

void Device::set_source(const pixel::FrameFormat& format) {
  context.source.format = format;
  set_source_geometry(format.picture_size(), context.source.rotation);
}

void Device::set_control(const Control& control, std::int32_t value, const Handle* cause) {
  if (context.set_control(control, value, cause)) apply_controls();
}

void Device::apply_controls() {
  const camera::ControlValues control_values = context.controls.control_values();
  camera.set_controls(control_values);
  set_source_geometry(context.source.size, control_values.framing.rotation);
}

void Device::simulate(videodev::Fault fault) {
  fault_ = fault;
  camera.set_frozen(fault == videodev::Fault::frozen);
  for (Client& client : context.capture.clients) {
    if (is_unplugged()) client.unplug();
    for (Handle* handle : client.handles) handle->wake();
  }
}

void Device::reset() {
  for (const Control& control : context.controls.all())
    set_control(control, control.default_value, nullptr);
  context.capture.negotiator.forget_default_format();
  context.capture.default_interval.reset();
  camera.reset();
  SourceFormat& source = context.source;
  if (const std::optional<camera::ProducerStatus> producer = camera.producer()) {
    set_source(producer->format);
  } else {
    source.format.reset();
    set_source_geometry(
        source.expected ? source.expected->format.picture_size() : SourceFormat{}.size,
        source.rotation);
  }
  simulate(videodev::Fault::none);
}

std::shared_ptr<Budget> Device::budget_for(const ProcessKey& process, Role role) {
  std::erase_if(accounts_, [](const Account& account) { return account.budget.expired(); });
  for (const Account& account : accounts_) {
    if (account.process != process || process.id == 0 || account.role != role) continue;
    if (auto known = account.budget.lock()) return known;
  }
  auto fresh = std::make_shared<Budget>(settings.limits.client_memory, budget);
  accounts_.push_back({process, role, fresh});
  return fresh;
}

std::optional<camera::Interval> Device::producer_interval() const {
  std::optional<camera::Interval> interval;
  if (const std::optional<camera::ProducerStatus> producer = camera.producer()) {
    interval = producer->interval;
  } else if (context.source.expected && !camera.shown()) {
    interval = context.source.expected->interval;
  }
  if (!interval) return std::nullopt;
  return camera::clamped(*interval, camera::longest_listed_interval);
}

}  // namespace cscam::v4l2
