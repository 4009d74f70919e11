#include "videodev/content.hpp"

#include <cmath>

namespace cscam::videodev {

ContentNote ContentNote::of(const Content& content) {
  ContentNote note{.peak = static_cast<std::uint32_t>(std::lround(content.peak)),
                   .siting = static_cast<std::uint32_t>(content.siting)};
  if (content.hlg) note.flags |= hlg;
  if (content.over_black) note.flags |= over_black;
  if (const auto fit = content.options.fit)
    note.flags |= fit == pixel::Fit::cover ? cover : contain;
  if (const auto colour = content.options.background)
    note.flags |= has_background | to_number(*colour) << background_shift;
  if (content.hints.needs_white) note.flags |= needs_white;
  if (content.hints.sharp) note.flags |= sharp;
  return note;
}

Content ContentNote::content() const {
  const auto has = [this](Flag flag) { return (flags & flag) != 0; };
  Content result{{.peak = static_cast<double>(peak),
                  .hlg = has(hlg),
                  .over_black = has(over_black),
                  .siting = static_cast<pixel::Siting>(siting)}};
  if (has(contain)) result.options.fit = pixel::Fit::contain;
  if (has(cover)) result.options.fit = pixel::Fit::cover;
  if (has(has_background)) result.options.background = to_colour(flags >> background_shift);
  result.hints = {.needs_white = has(needs_white), .sharp = has(sharp)};
  return result;
}

}  // namespace cscam::videodev
