#include "daemon/pipewire_caps.hpp"

#include <algorithm>
#include <cmath>

namespace cscam::daemon {
namespace {

/// A size of the source's shape that suits a call. A photo of 12 megapixels would take 48 MB for
/// each frame, and a QR code of 29x29 is too small for apps to show.
pixel::Size size_for_calls(pixel::Size source, pixel::Size limit) {
  const double longer = std::max(source.width, source.height);
  const double shorter = std::min(source.width, source.height);
  const bool tiny = longer < 320;
  const double wanted = tiny ? std::min(1280 / longer, 720 / shorter)
                             : std::min({1.0, 1920 / longer, 1080 / shorter});
  const double scale =
      std::min({wanted, 1.0 * limit.width / source.width, 1.0 * limit.height / source.height});
  // Apps convert to 4:2:0, which needs even sides.
  const auto scaled = [scale](std::uint32_t side) {
    return std::max<std::uint32_t>(2, std::lround(side * scale) / 2 * 2);
  };
  return {scaled(source.width), scaled(source.height)};
}

}  // namespace

bridge::PipeWireCaps pipewire_caps(v4l2::Device& device) {
  const v4l2::Settings& settings = device.settings;
  const std::string& label = settings.id.empty() ? settings.name : settings.id;
  bridge::PipeWireCaps caps{.name = label == v4l2::Settings{}.name ? label : "cscam." + label,
                            .description = settings.name};
  if (!settings.modes.empty()) {
    caps.size = settings.modes.front().size;
    caps.interval = settings.modes.front().interval;
    caps.constant_rate = true;
    return caps;
  }
  const MutexLock lock{device.mutex};
  caps.size =
      size_for_calls(device.context.source.size_for(v4l2::Role::capture), settings.limits.size);
  caps.interval = camera::clamped(device.producer_interval().value_or(camera::Interval{}),
                                  camera::longest_reader_interval);
  return caps;
}

}  // namespace cscam::daemon
