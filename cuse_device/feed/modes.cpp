#include "feed/modes.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace cscam::feed {
namespace {

double rate_of(v4l2_fract interval) {
  return interval.numerator == 0 ? 0
                                 : static_cast<double>(interval.denominator) / interval.numerator;
}

std::optional<v4l2_fract> shortest_interval(const client::Device& device, std::uint32_t fourcc,
                                            pixel::Size size) {
  // Up to 60 fps a higher rate is better. Above that, a lower one is.
  const auto score = [](v4l2_fract interval) {
    return rate_of(interval) <= 61 ? rate_of(interval) : -rate_of(interval);
  };
  std::optional<v4l2_fract> best;
  for (v4l2_frmivalenum entry{0, fourcc, size.width, size.height};
       device.try_call(VIDIOC_ENUM_FRAMEINTERVALS, &entry); ++entry.index) {
    const v4l2_fract interval =
        entry.type == V4L2_FRMIVAL_TYPE_DISCRETE ? entry.discrete : entry.stepwise.min;
    if (!best || score(interval) > score(*best)) best = interval;
  }
  return best;
}

}  // namespace

std::vector<Mode> list_modes(const client::Device& device) {
  std::vector<Mode> modes;
  if (device.driver() == "cscam" || device.is_loopback()) return modes;
  for (v4l2_fmtdesc entry{.type = device.type()}; device.try_call(VIDIOC_ENUM_FMT, &entry);
       ++entry.index) {
    const pixel::PixelFormat* const format = pixel::find_format(pixel::Fourcc{entry.pixelformat});
    if (!format || format->memory_planes != 1) continue;
    for (v4l2_frmsizeenum listed{0, entry.pixelformat};
         device.try_call(VIDIOC_ENUM_FRAMESIZES, &listed) &&
         listed.type == V4L2_FRMSIZE_TYPE_DISCRETE;
         ++listed.index) {
      const pixel::Size size{listed.discrete.width, listed.discrete.height};
      if (const auto interval = shortest_interval(device, entry.pixelformat, size))
        modes.push_back({format, size, *interval});
    }
  }
  return modes;
}

std::optional<Mode> best_mode(std::span<const Mode> modes, const pixel::Spec& spec,
                              const std::optional<pixel::FrameFormat>& current) {
  const bool size_named = spec.width || spec.height;
  const bool size_stays = !size_named && current && current->size() != pixel::Size{640, 480};
  const auto allowed = [&](const Mode& mode) {
    if (spec.pixel_format && mode.format != spec.pixel_format) return false;
    if (size_stays) return mode.size == current->size();
    if (!size_named) return mode.size.width <= 1920 && mode.size.height <= 1080;
    return mode.size == pixel::Size{spec.width.value_or(mode.size.width),
                                    spec.height.value_or(mode.size.height)};
  };
  const auto score = [&](const Mode& mode) {
    const long rate = std::lround(rate_of(mode.interval));
    return std::tuple{mode.format->model != pixel::ColourModel::luma,
                      std::min(rate, 24L),
                      mode.size.width * mode.size.height,
                      std::min(rate, 30L),
                      current && mode.format == &current->pixel_format(),
                      !mode.format->compressed};
  };
  std::optional<Mode> best;
  for (const Mode& mode : modes) {
    if (allowed(mode) && (!best || score(mode) > score(*best))) best = mode;
  }
  return best;
}

}  // namespace cscam::feed
