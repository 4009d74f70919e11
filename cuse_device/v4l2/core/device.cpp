#include "v4l2/core/device.hpp"

#include <utility>

namespace cscam::v4l2 {

std::string card_name(const Settings& settings, Role role) {
  return role == Role::input ? settings.name + " input" : settings.name;
}

Device::Device(camera::Camera& the_camera, Settings the_settings, unsigned number,
               const std::optional<camera::ExpectedFormat>& forecast)
    : camera(the_camera),
      settings(std::move(the_settings)),
      budget(std::make_shared<Budget>(settings.limits.memory)),
      context(settings, number) {
  expect(forecast);
}

void Device::reshape_source(pixel::Size size, pixel::Rotation rotation) {
  Source& source = context.source;
  const pixel::Size before = source.size_for(Role::capture);
  source.size = size;
  source.rotation = rotation;
  if (source.size_for(Role::capture) != before) context.broadcast(source_change_event());
}

void Device::expect(const std::optional<camera::ExpectedFormat>& forecast) {
  context.source.forecast = forecast;
  if (forecast) reshape_source(forecast->format.picture_size(), context.source.rotation);
}

void Device::set_source(const pixel::FrameFormat& format) {
  context.source.format = format;
  reshape_source(format.picture_size(), context.source.rotation);
}

void Device::set_control(Context& within, const Control& control, std::int32_t value,
                         const Handle* cause) {
  if (std::exchange(within.controls[control], value) == value) return;
  within.broadcast(control_event(control, value, V4L2_EVENT_CTRL_CH_VALUE), cause);
  if (&within != &context) return;
  const camera::ControlValues tuning = context.controls.tuning();
  camera.adjust(tuning);
  reshape_source(context.source.size, tuning.framing.rotation);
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
  const std::optional<camera::ProducerStatus> producer = camera.producer();
  const auto interval = producer                  ? producer->interval
                        : context.source.forecast ? context.source.forecast->interval
                                                  : std::nullopt;
  if (!interval) return std::nullopt;
  return camera::clamped(*interval, camera::longest_listed_interval);
}

}  // namespace cscam::v4l2
