// The ioctls that describe a node as a whole.
#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "system/log.hpp"
#include "v4l2/ioctl/table.hpp"

namespace cscam::v4l2 {
namespace {

/// The release of Linux whose V4L2 API the driver follows.
constexpr std::uint32_t api_version = 6 << 16 | 1 << 8;

constexpr Outcome only_one{EINVAL, "there is only number 0"};

std::uint32_t direction_capability(Role role, Planes planes) {
  const bool multi = planes == Planes::multi;
  switch (role) {
    case Role::capture:
      return multi ? V4L2_CAP_VIDEO_CAPTURE_MPLANE : V4L2_CAP_VIDEO_CAPTURE;
    case Role::input:
      return multi ? V4L2_CAP_VIDEO_OUTPUT_MPLANE : V4L2_CAP_VIDEO_OUTPUT;
    case Role::both:
      break;
  }
  return multi ? V4L2_CAP_VIDEO_M2M_MPLANE : V4L2_CAP_VIDEO_M2M;
}

}  // namespace

Outcome query_capabilities(Call& call, v4l2_capability& capability) {
  capability = {.version = api_version};
  const bool as_loopback = call.handle.like_v4l2loopback();
  copy_text(capability.driver, as_loopback ? "v4l2 loopback" : "cscam");
  copy_text(capability.card, card_name(call.device.settings, call.handle.role));
  // Firefox matches this by prefix, so its width is fixed.
  copy_text(
      capability.bus_info,
      fmt::format("platform:{}-{:03}", as_loopback ? "v4l2loopback" : "cscam", call.side.number));
  capability.device_caps = direction_capability(call.handle.role, call.device.settings.planes) |
                           V4L2_CAP_EXT_PIX_FORMAT |
                           (call.handle.can_stream() ? V4L2_CAP_STREAMING : 0) |
                           (call.handle.open_parameters.read_write ? V4L2_CAP_READWRITE : 0);
  // Not the union of both nodes' capabilities: browsers skip a camera that is also an output.
  capability.capabilities = capability.device_caps | V4L2_CAP_DEVICE_CAPS;
  return success;
}

Outcome enumerate_inputs(Call& /*call*/, v4l2_input& input) {
  if (input.index != 0) return only_one;
  input = {.type = V4L2_INPUT_TYPE_CAMERA};
  copy_text(input.name, "Camera");
  return success;
}

Outcome enumerate_outputs(Call& /*call*/, v4l2_output& output) {
  if (output.index != 0) return only_one;
  output = {.type = V4L2_OUTPUT_TYPE_ANALOG};
  copy_text(output.name, "Camera");
  return success;
}

Outcome get_input_or_output(Call& /*call*/, int& index) {
  index = 0;
  return success;
}

Outcome set_input_or_output(Call& /*call*/, int& index) {
  return index == 0 ? success : only_one;
}

v4l2_priority highest_priority(const Handle& handle) {
  v4l2_priority highest = handle.priority;
  for (const Handle* other : handle.device.handles) {
    if (other->belongs_to(handle.open_parameters.key, handle.role) && !other->client.unplugged)
      highest = std::max(highest, other->priority);
  }
  return highest;
}

Outcome get_priority(Call& call, std::uint32_t& priority) {
  priority = highest_priority(call.handle);
  return success;
}

Outcome set_priority(Call& call, std::uint32_t& priority) {
  if (priority < V4L2_PRIORITY_BACKGROUND || priority > V4L2_PRIORITY_RECORD) {
    return {EINVAL, "no such priority"};
  }
  call.handle.priority = static_cast<v4l2_priority>(priority);
  return success;
}

Outcome log_status(Call& call, NoArgument& /*nothing*/) {
  // Any client may ask, and must not be able to flood the log.
  const camera::Clock::time_point now = camera::Clock::now();
  if (now - call.device.status_logged < std::chrono::seconds{1}) return success;
  call.device.status_logged = now;
  const std::string report = make_report(call.handle);
  call.unlocked([&] {
    for (const std::string& line : describe_report(report)) log::info("{}", line);
  });
  return success;
}

Outcome get_report(Call& call, ReportPiece& piece) {
  // The input node answers only in place of the capture node, so that a camera is listed once.
  if (call.handle.role == Role::input && piece.offset == 0 && !call.device.is_unplugged())
    return wrong_kind_of_node;
  std::string& report = call.handle.report;
  if (piece.offset == 0) report = make_report(call.handle);
  if (piece.offset > report.size()) return {EINVAL, "the offset is beyond the report"};
  piece = {.offset = piece.offset, .total = static_cast<std::uint32_t>(report.size())};
  report.copy(piece.text, sizeof piece.text, piece.offset);
  return success;
}

}  // namespace cscam::v4l2
