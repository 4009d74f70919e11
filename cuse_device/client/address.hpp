// Parses DEVICE[,SPEC]: the path of another driver's V4L2 device, and the format to ask it for.
#pragma once

#include <string>
#include <string_view>

#include "cscam/pixel/spec.hpp"

namespace cscam::client {

struct Address {
  std::string path;
  pixel::Spec spec;
};

/// Whether a source is a device, rather than a file or a URL whose name may hold commas.
bool is_device_address(std::string_view text);

/// Throws pixel::SpecError.
Address parse_address(std::string_view text);

}  // namespace cscam::client
