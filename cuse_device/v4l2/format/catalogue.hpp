// The formats, sizes and rates that a node lists.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "camera/pacing.hpp"
#include "v4l2/base/settings.hpp"
#include "v4l2/base/transport.hpp"

namespace cscam::v4l2 {

/// Throws std::runtime_error if the settings name a format that the node cannot have.
std::vector<const pixel::PixelFormat*> listed_formats(const Settings& settings, Role role);

/// ENUM_FMT's flags.
std::uint32_t format_flags(const pixel::PixelFormat& format, Kind kind, Role role);

/// The largest size within `limit` that the format can have.
pixel::Size largest_size(const pixel::PixelFormat& format, pixel::Field field, pixel::Size limit);

/// Limits `size` and rounds it to the format's subsampling, as ENUM_FRAMESIZES would list it.
pixel::Size nearest_size(const pixel::PixelFormat& format, pixel::Size limit, pixel::Size size);

/// The capture node's sizes, largest first. Browsers want a list, though any size works.
std::vector<pixel::Size> listed_sizes(const pixel::PixelFormat& format, pixel::Size limit,
                                      pixel::Size source, pixel::Size default_size);

/// The capture node's rates, fastest first.
std::vector<camera::Interval> listed_intervals(std::optional<camera::Interval> producer);

}  // namespace cscam::v4l2
