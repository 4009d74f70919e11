// The formats, sizes and rates that a node lists.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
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

/// The sizes for `Quirk::prefers_640x480`, largest first. All have the shape of `source`.
std::vector<pixel::Size> sizes_of_shape(const pixel::PixelFormat& format, pixel::Size limit,
                                        pixel::Size source);

/// The sizes of --modes, largest first.
std::vector<pixel::Size> sizes_of_modes(const pixel::PixelFormat& format, pixel::Size limit,
                                        std::span<const Mode> modes);

/// The first of `sizes` whose width and height differ least from those of `wanted`, as the kernel's
/// v4l2_find_nearest_size() measures it.
pixel::Size nearest_of(std::span<const pixel::Size> sizes, pixel::Size wanted);

/// Puts the fastest first, and removes duplicates.
std::vector<camera::Interval> sorted_intervals(std::vector<camera::Interval> intervals);

/// The capture node's rates, fastest first.
std::vector<camera::Interval> listed_intervals(std::optional<camera::Interval> producer);

}  // namespace cscam::v4l2
