#include "bridge/loopback.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <stdexcept>
#include <system_error>
#include <vector>

#include "client/device.hpp"
#include "system/log.hpp"
#include "videodev/v4l2loopback.hpp"

namespace cscam::bridge {
namespace {

using camera::Clock;

constexpr std::chrono::seconds retry_after{1};
/// Keeps the device alive, and listed as a camera, while nobody reads it.
constexpr camera::Interval idle_interval{1, 2};

/// Whatever the SPEC leaves out defaults to what an ordinary webcam has.
pixel::FrameFormat wanted_format(const pixel::Spec& spec) {
  const pixel::PixelFormat& format =
      spec.pixel_format ? *spec.pixel_format : *pixel::find_format(pixel::fourcc("YUYV"));
  if (format.memory_planes != 1 || spec.field == pixel::Field::alternate)
    throw pixel::SpecError{"v4l2loopback takes neither multi-planar formats nor alternate fields"};
  return {format,
          {spec.width.value_or(1280), spec.height.value_or(720)},
          pixel::resolve_webcam({}, format, spec.colorimetry),
          spec.field.value_or(pixel::Field::none)};
}

/// The conversion is exact only if the SPEC names a transfer function or a colorspace, and the
/// device has accepted it.
pixel::Intent intent_for(const pixel::Spec& spec, const pixel::FrameFormat& format) {
  const pixel::Colorimetry& given = format.colorimetry();
  const bool accepted =
      spec.colorimetry.colorspace.value_or(given.colorspace) == given.colorspace &&
      spec.colorimetry.transfer.value_or(given.transfer) == given.transfer;
  return accepted ? pixel::intent_of(spec.colorimetry) : pixel::Intent::look;
}

/// v4l2loopback 0.12 lets two writers mix their frames, and reports the same capabilities after a
/// writer has left. So this watches the buffers' timestamps for new frames.
bool has_writer(const client::Device& device) {
  v4l2_format readable{.type = V4L2_BUF_TYPE_VIDEO_CAPTURE};
  if (!device.try_call(VIDIOC_G_FMT, &readable)) return false;
  const auto timestamps = [&] {
    std::vector<std::int64_t> result;
    for (std::uint32_t index = 0; index < VIDEO_MAX_FRAME; ++index) {
      v4l2_buffer buffer{.index = index, .type = V4L2_BUF_TYPE_VIDEO_OUTPUT};
      if (!device.try_call(VIDIOC_QUERYBUF, &buffer)) break;
      result.push_back(std::int64_t{buffer.timestamp.tv_sec} * 1'000'000 +
                       buffer.timestamp.tv_usec);
    }
    return result;
  };
  const std::vector<std::int64_t> before = timestamps();
  // Later versions show no buffers to a new handle, and refuse a second writer themselves.
  if (before.empty()) return false;
  std::this_thread::sleep_for(std::chrono::milliseconds{1100});
  return timestamps() != before;
}

std::runtime_error busy(const client::Device& device) {
  return std::runtime_error{device.path() + " is busy with another writer"};
}

/// Returns the format that readers will see. That may not be `wanted`: the format is fixed while a
/// reader holds the device, and version 0.12 calls every colorspace sRGB.
pixel::FrameFormat negotiate(const client::Device& device, const pixel::FrameFormat& wanted) {
  if (has_writer(device)) throw busy(device);
  try {
    device.set_format(wanted);
  } catch (const std::system_error&) {
    // With exclusive_caps and a writer, later versions offer only capture, and answer EINVAL.
    if (!device.capable()) throw busy(device);
    throw;
  }
  if (device.format() != wanted) {
    // Later versions accept new colorimetry only together with a new size.
    const pixel::Size size = wanted.size();
    device.set_format({wanted.pixel_format(),
                       {size.width, size.height == 480 ? 240U : 480U},
                       wanted.colorimetry()});
    device.set_format(wanted);
  }
  const std::optional<pixel::FrameFormat> format = device.format();
  if (!format || format->field() == pixel::Field::alternate)
    throw std::runtime_error{device.path() + " is fixed to a format that cscam cannot give"};
  return *format;
}

/// Dequeues a usage event, and returns whether the device has a reader. Returns nothing if no event
/// is pending.
std::optional<bool> dequeue_usage_event(const client::Device& device, const pollfd& watched) {
  v4l2_event event{};
  if (!(watched.revents & POLLPRI) || !device.try_call(VIDIOC_DQEVENT, &event)) return std::nullopt;
  std::uint32_t readers = 0;
  std::memcpy(&readers, event.u.data, sizeof readers);
  return readers > 0;
}

}  // namespace

Loopback::Loopback(camera::Camera& camera, std::string_view address)
    : camera_(camera),
      address_(client::parse_address(address)),
      wanted_(wanted_format(address_.spec)),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

void Loopback::run(const std::stop_token& stop) {
  const std::stop_callback on_stop{stop, [this] { wakeup_.signal(); }};
  while (!stop.stop_requested()) {
    try {
      mirror(stop);
    } catch (const std::exception& error) {
      if (last_error_ != error.what()) log::warning("loopback: {}; still trying", error.what());
      last_error_ = error.what();
    }
    wakeup_.clear();
    std::array watched{wakeup_.watch()};
    if (!stop.stop_requested()) wait_for(watched, Clock::now() + retry_after);
  }
}

void Loopback::mirror(const std::stop_token& stop) {
  const client::Device device{address_.path, client::Direction::output};
  if (!device.is_loopback())
    throw std::runtime_error{fmt::format("{} belongs to the driver '{}', not to v4l2loopback",
                                         device.path(), device.driver())};
  const pixel::FrameFormat format = negotiate(device, wanted_);
  // Without this, version 0.12 never offers the device for output again once we have closed it.
  // Later versions refuse it harmlessly.
  v4l2_buf_type type = device.type();
  device.try_call(VIDIOC_STREAMON, &type);
  v4l2_event_subscription subscription{.type = videodev::client_usage_event,
                                       .flags = V4L2_EVENT_SUB_FL_SEND_INITIAL};
  const bool has_usage_events = device.try_call(VIDIOC_SUBSCRIBE_EVENT, &subscription);

  const auto reader = camera_.subscribe({.process = {getpid(), "loopback " + device.path()},
                                         .format = format,
                                         .intent = intent_for(address_.spec, format),
                                         .on_delivery = [this] { wakeup_.signal(); },
                                         .demands_source = !has_usage_events});
  reader->queue_buffer();
  reader->queue_buffer();
  last_error_.clear();
  if (format != wanted_)
    log::warning("loopback: {} does not take {}", device.path(), pixel::to_string(wanted_));
  log::progress("loopback: {} shows {}", device.path(), pixel::to_string(format));

  std::array<pollfd, 2> watched{{wakeup_.watch(), {device.descriptor(), POLLPRI}}};
  Clock::time_point rate_due;
  while (!stop.stop_requested()) {
    wait_for(watched);
    wakeup_.clear();
    if (watched[1].revents & (POLLERR | POLLHUP))
      throw std::runtime_error{device.path() + " was removed"};
    if (const std::optional<bool> used = dequeue_usage_event(device, watched[1])) {
      reader->set_demands_source(*used);
      reader->set_interval(*used ? std::nullopt : std::optional{idle_interval});
    }
    while (const std::optional<camera::Delivery> delivery = reader->dequeue()) {
      device.write(delivery->frame->bytes());
      reader->queue_buffer();
    }
    if (Clock::now() >= rate_due) {
      const auto producer = camera_.producer();
      const auto interval =
          producer && producer->interval ? *producer->interval : camera::Interval{};
      device.set_interval({interval.numerator, interval.denominator});
      rate_due = Clock::now() + std::chrono::seconds{1};
    }
  }
}

}  // namespace cscam::bridge
