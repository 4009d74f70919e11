#include "v4l2/core/client_usage.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

#include "videodev/v4l2loopback.hpp"

namespace cscam::v4l2 {
namespace {

constexpr std::array client_usage_events{videodev::client_usage_event,
                                         videodev::ubuntu_client_usage_event};

}  // namespace

bool ClientUsage::is_event(std::uint32_t type) {
  return std::ranges::count(client_usage_events, type) != 0;
}

ClientUsage::ClientUsage(camera::Camera& camera, std::function<void()> wake)
    : camera_(camera),
      watch_(camera.watch_demand(std::move(wake))),
      has_readers_(camera.wants_source()) {}

void ClientUsage::update(Events& events) {
  const bool now = camera_.wants_source();
  if (std::exchange(has_readers_, now) == now) return;
  for (const std::uint32_t type : client_usage_events) raise(events, type);
}

void ClientUsage::raise(Events& events, std::uint32_t type) const {
  v4l2_event event;
  std::memset(&event, 0, sizeof event);
  event.type = type;
  const std::uint32_t count = has_readers_ ? 1 : 0;
  std::memcpy(event.u.data, &count, sizeof count);
  events.raise(event);
}

}  // namespace cscam::v4l2
