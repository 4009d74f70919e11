// Guessing which name a mistyped word was meant to be.
#pragma once

#include <optional>
#include <span>
#include <string_view>

namespace cscam::cli {

/// The name that takes the fewest edits to reach from `word`, or else the first that starts with
/// `word`. Empty if none is close enough to have been meant. Letter case does not count.
std::optional<std::string_view> nearest_name(std::string_view word,
                                             std::span<const std::string_view> names);

}  // namespace cscam::cli
