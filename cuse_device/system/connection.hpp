// How a source's data reaches us, as far as its address and its options tell.
#pragma once

#include <cstdint>
#include <string>

#include "system/source_options.hpp"

namespace cscam {

/// It decides whether the source may be tried at start-up, and when it may be closed.
enum class Connection : std::uint8_t {
  /// A file, a folder or a device.
  none,
  /// A server that answers requests, as with HTTP and RTSP.
  request,
  /// A pipe or a bare connection, such as TCP or SRT. Its sender often ends when it is closed.
  single,
  /// We listen, and the sender connects to us.
  listening,
  /// Datagrams, which are sent whether or not anyone receives them.
  datagrams,
};

Connection connection_of(const std::string& source, const SourceOptions& options);

}  // namespace cscam
