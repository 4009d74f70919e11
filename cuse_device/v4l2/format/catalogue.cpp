#include "v4l2/format/catalogue.hpp"

#include <fmt/format.h>
#include <linux/videodev2.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <stdexcept>
#include <utility>

namespace cscam::v4l2 {
namespace {

// GStreamer probes each format at each size some twenty times before its first frame, and then
// takes the largest. So the list is short, and goes beyond 1080p only if the source does.
constexpr pixel::Size usual_sizes[] = {{1920, 1080}, {1280, 720}, {960, 540}, {800, 600},
                                       {640, 480},   {640, 360},  {320, 240}, {160, 120}};
constexpr pixel::Size large_sizes[] = {{3840, 2160}, {2560, 1440}};

constexpr camera::Interval usual_intervals[] = {{1, 60}, {1, 30}, {1, 25}, {1, 20},
                                                {1, 15}, {1, 10}, {1, 5}};

bool fits(pixel::Size size, pixel::Size within) {
  return size.width <= within.width && size.height <= within.height;
}

std::vector<pixel::Size> sorted_sizes(std::vector<pixel::Size> sizes) {
  std::ranges::sort(sizes, std::greater{}, [](pixel::Size size) {
    return std::pair{size.width, size.height};
  });
  sizes.erase(std::unique(sizes.begin(), sizes.end()), sizes.end());
  return sizes;
}

/// Browsers and video encoders want even sides.
pixel::Size scaled_to_even(pixel::Size size, double factor) {
  const auto scale = [&](std::uint32_t side) {
    return 2 * static_cast<std::uint32_t>(std::max(std::round(side * factor / 2), 1.0));
  };
  return {scale(size.width), scale(size.height)};
}

}  // namespace

std::vector<const pixel::PixelFormat*> listed_formats(const Settings& settings, Role role) {
  const Kind coded = role == Role::input ? Kind::jpeg_decoder : Kind::jpeg_encoder;
  const auto suits_kind = [&](const pixel::PixelFormat& format) {
    return settings.kind == Kind::camera || format.compressed == (settings.kind == coded);
  };
  const auto suits_api = [&](const pixel::PixelFormat& format) {
    return format.memory_planes == 1 || settings.planes == Planes::multi;
  };
  std::vector<const pixel::PixelFormat*> formats;
  if (role == Role::input || settings.formats.empty()) {
    for (const pixel::PixelFormat& format : pixel::pixel_formats()) {
      if (suits_kind(format) && suits_api(format)) formats.push_back(&format);
    }
    return formats;
  }
  for (const pixel::PixelFormat* format : settings.formats) {
    const std::string name = pixel::to_string(format->fourcc);
    if (!suits_kind(*format))
      throw std::runtime_error(
          fmt::format("a {} cannot make the format {}", name_of(settings.kind), name));
    if (!suits_api(*format))
      throw std::runtime_error(
          fmt::format("the format {} has several planes: add --planes multi", name));
    if (std::ranges::count(formats, format) == 0) formats.push_back(format);
  }
  return formats;
}

std::uint32_t format_flags(const pixel::PixelFormat& format, Kind kind, Role role) {
  if (format.compressed)
    return V4L2_FMT_FLAG_COMPRESSED |
           (kind == Kind::jpeg_decoder ? V4L2_FMT_FLAG_DYN_RESOLUTION : 0);
  if (role == Role::input) return 0;
  constexpr std::uint32_t primaries_and_transfer =
      V4L2_FMT_FLAG_CSC_COLORSPACE | V4L2_FMT_FLAG_CSC_XFER_FUNC;
  switch (format.model) {
    case pixel::ColourModel::ycbcr:
      return primaries_and_transfer | V4L2_FMT_FLAG_CSC_YCBCR_ENC | V4L2_FMT_FLAG_CSC_QUANTIZATION;
    case pixel::ColourModel::hsv:
      return primaries_and_transfer | V4L2_FMT_FLAG_CSC_HSV_ENC;
    case pixel::ColourModel::rgb:
    case pixel::ColourModel::luma:
      break;
  }
  return primaries_and_transfer | V4L2_FMT_FLAG_CSC_QUANTIZATION;
}

pixel::Size largest_size(const pixel::PixelFormat& format, pixel::Field field, pixel::Size limit) {
  const pixel::FrameFormat unit{format, {1, 1}, {}, field};
  const pixel::Size step = unit.picture_size();
  const std::uint32_t widest = pixel::FrameFormat{format, pixel::largest_size, {}}.size().width;
  return {std::max(std::min(limit.width, widest) / step.width, 1U) * unit.size().width,
          std::max(limit.height / step.height, 1U) * unit.size().height};
}

pixel::Size nearest_size(const pixel::PixelFormat& format, pixel::Size limit, pixel::Size size) {
  const pixel::Size largest = largest_size(format, pixel::Field::none, limit);
  const pixel::Size within{std::min(size.width, largest.width),
                           std::min(size.height, largest.height)};
  return pixel::FrameFormat{format, within, {}}.size();
}

std::vector<pixel::Size> listed_sizes(const pixel::PixelFormat& format, pixel::Size limit,
                                      pixel::Size source, pixel::Size default_size) {
  const pixel::Size largest = largest_size(format, pixel::Field::none, limit);
  std::vector<pixel::Size> sizes;
  const auto add = [&](pixel::Size size) { sizes.push_back(nearest_size(format, limit, size)); };
  add(source);
  add(default_size);
  for (const pixel::Size size : usual_sizes) {
    if (fits(size, largest)) add(size);
  }
  for (const pixel::Size size : large_sizes) {
    if (fits(size, source)) add(size);
  }
  return sorted_sizes(std::move(sizes));
}

std::vector<pixel::Size> sizes_of_shape(const pixel::PixelFormat& format, pixel::Size limit,
                                        pixel::Size source) {
  const pixel::Size largest = largest_size(format, pixel::Field::none, limit);
  const double longer_side = std::max(source.width, source.height);
  std::vector<pixel::Size> sizes;
  const auto add = [&](double factor) {
    const pixel::Size size = scaled_to_even(source, factor);
    if (fits(size, largest)) sizes.push_back(nearest_size(format, limit, size));
  };
  add(1);
  for (const std::uint32_t side : {1920, 1280, 960, 640, 320, 160}) add(side / longer_side);
  for (const pixel::Size size : large_sizes) {
    if (size.width < longer_side) add(size.width / longer_side);
  }
  // A page may insist on one of these sizes, which the browser can only crop from a larger one.
  constexpr double longest_added_side = 4096;
  for (const pixel::Size wanted : {pixel::Size{640, 480}, {1280, 720}, {1920, 1080}}) {
    const double factor = std::max(static_cast<double>(wanted.width) / source.width,
                                   static_cast<double>(wanted.height) / source.height);
    const bool covered =
        std::ranges::any_of(sizes, [&](pixel::Size size) { return fits(wanted, size); });
    if (!covered && factor * longer_side <= longest_added_side) add(factor);
  }
  if (sizes.empty()) sizes.push_back(nearest_size(format, limit, source));
  return sorted_sizes(std::move(sizes));
}

std::vector<pixel::Size> sizes_of_modes(const pixel::PixelFormat& format, pixel::Size limit,
                                        std::span<const Mode> modes) {
  std::vector<pixel::Size> sizes;
  for (const Mode& mode : modes) sizes.push_back(nearest_size(format, limit, mode.size));
  return sorted_sizes(std::move(sizes));
}

pixel::Size nearest_of(std::span<const pixel::Size> sizes, pixel::Size wanted) {
  return std::ranges::min(sizes, {}, [&](pixel::Size size) {
    return std::abs(std::int64_t{size.width} - wanted.width) +
           std::abs(std::int64_t{size.height} - wanted.height);
  });
}

std::vector<camera::Interval> sorted_intervals(std::vector<camera::Interval> intervals) {
  std::ranges::sort(intervals, {}, &camera::Interval::duration);
  intervals.erase(std::unique(intervals.begin(), intervals.end()), intervals.end());
  return intervals;
}

std::vector<camera::Interval> listed_intervals(std::optional<camera::Interval> producer) {
  std::vector<camera::Interval> intervals;
  if (producer) intervals.push_back(*producer);
  for (const camera::Interval interval : usual_intervals) {
    if (producer && interval.duration() == producer->duration()) continue;
    // Many applications insist on 30, and do well with a little less.
    if (!producer || interval.duration() > producer->duration() || interval == camera::Interval{}) {
      intervals.push_back(interval);
    }
  }
  return sorted_intervals(std::move(intervals));
}

}  // namespace cscam::v4l2
