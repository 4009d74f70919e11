#include "daemon/usb_caps.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <string_view>

#include "system/text.hpp"
#include "v4l2/format/catalogue.hpp"

namespace cscam::daemon {
namespace {

/// 32-bit FNV-1a. Apps' saved choices depend on it, so it must never change.
std::uint32_t hash_of(std::string_view text) {
  std::uint32_t hash = 0x811c9dc5;
  for (const unsigned char byte : text) hash = (hash ^ byte) * 0x01000193;
  return hash;
}

/// Cameras without a name of their own are told apart by their number.
std::string serial_for(const v4l2::Device& device, unsigned ordinal) {
  const std::string& name = device.settings.name;
  return name == v4l2::Settings{}.name
             ? fmt::format("{}-{}", device.context.capture.number, ordinal)
             : fmt::format("{:08X}-{}", hash_of(name), ordinal);
}

std::string name_for(const std::string& name, unsigned ordinal) {
  const std::string suffix = ordinal == 1 ? " (USB)" : fmt::format(" (USB {})", ordinal);
  return std::string{truncate_utf8(name, v4l2::Settings::longest_name - suffix.size())} + suffix;
}

std::vector<bridge::UsbControl> controls_of(v4l2::Device& device) {
  std::vector<bridge::UsbControl> shared;
  for (const v4l2::Control& control : device.context.controls.all()) {
    const auto get = [&device, &control] {
      const MutexLock lock{device.mutex};
      return device.context.controls[control];
    };
    const auto set = [&device, &control](std::int32_t value) {
      const MutexLock lock{device.mutex};
      device.set_control(control, value, nullptr);
    };
    shared.push_back(
        {control.id, control.minimum, control.maximum, control.default_value, get, set});
  }
  return shared;
}

template <class Items, class Item>
std::size_t index_of(const Items& items, const Item& item) {
  return std::ranges::find(items, item) - items.begin();
}

bridge::UsbWebcamCaps common_offer(v4l2::Device& device) {
  const v4l2::Settings& settings = device.settings;
  const pixel::PixelFormat& nv12 = *pixel::find_format(pixel::fourcc("NV12"));
  bridge::UsbWebcamCaps offer{.formats = {pixel::find_format(pixel::fourcc("YUYV")), &nv12},
                              .controls = controls_of(device)};
  if (std::ranges::any_of(settings.formats, &pixel::PixelFormat::compressed))
    offer.formats.push_back(pixel::find_format(pixel::fourcc("MJPG")));
  if (settings.default_colour.colorimetry.encoding == pixel::Encoding::rec709)
    offer.encoding = pixel::Encoding::rec709;

  constexpr pixel::Size most = bridge::UsbWebcamCaps::largest_size;
  const pixel::Size limit{std::min(settings.limits.size.width, most.width),
                          std::min(settings.limits.size.height, most.height)};
  if (!settings.modes.empty()) {
    // Every size of a webcam has the same rates.
    const v4l2::Mode& first = settings.modes.front();
    offer.sizes = v4l2::sizes_of_modes(nv12, limit, settings.modes);
    offer.default_size = index_of(offer.sizes, v4l2::nearest_size(nv12, limit, first.size));
    for (const v4l2::Mode& mode : settings.modes) offer.intervals.push_back(mode.interval);
    offer.intervals = v4l2::sorted_intervals(offer.intervals);
    offer.default_interval = index_of(offer.intervals, first.interval);
    return offer;
  }
  const pixel::Size source = device.context.source.size;
  offer.sizes = v4l2::listed_sizes(nv12, limit, source, source);
  offer.default_size = index_of(offer.sizes, v4l2::nearest_size(nv12, limit, source));

  std::optional<camera::Interval> own = device.producer_interval();
  if (own) own = camera::clamped(*own, camera::longest_reader_interval);
  offer.intervals = v4l2::listed_intervals(own);
  offer.default_interval = index_of(offer.intervals, own.value_or(camera::Interval{}));
  return offer;
}

}  // namespace

std::vector<bridge::UsbWebcamCaps> usb_caps(const Options& options, v4l2::Device& device) {
  std::vector<bridge::UsbWebcamCaps> offers;
  for (unsigned ordinal = 1; ordinal <= options.usb; ++ordinal) {
    bridge::UsbWebcamCaps& offer = offers.emplace_back(common_offer(device));
    offer.name = name_for(device.settings.name, ordinal);
    offer.serial = serial_for(device, ordinal);
  }
  return offers;
}

}  // namespace cscam::daemon
