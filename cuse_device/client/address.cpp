#include "client/address.hpp"

namespace cscam::client {

bool is_device_address(std::string_view text) {
  return text.starts_with("/dev/video") || text.starts_with("/dev/v4l/");
}

Address parse_address(std::string_view text) {
  const std::size_t comma = text.find(',');
  std::string_view path = text.substr(0, comma);
  while (path.ends_with(' ')) path.remove_suffix(1);
  if (!path.starts_with('/'))
    throw pixel::SpecError{"'" + std::string{path} + "' is not a device's path, like /dev/video0"};
  return {std::string{path},
          comma == text.npos ? pixel::Spec{} : pixel::parse_spec(text.substr(comma + 1))};
}

}  // namespace cscam::client
