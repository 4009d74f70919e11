// Whether buffers are shared with clients, or go through the page cache.
#pragma once

#include <optional>
#include <string_view>

namespace cscam::node {

/// Why they must not be shared, whatever the kernel can do.
std::optional<std::string_view> objection_to_sharing();

/// The same, or why they will not be, as far as can be told without a mount.
std::optional<std::string_view> obstacle_to_sharing();

}  // namespace cscam::node
