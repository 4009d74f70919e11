// USB/IP's framing, as a device sees it. The kernel's Documentation/usb/usbip_protocol.rst has it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <stdexcept>
#include <variant>
#include <vector>

namespace cscam::bridge::usbip {

using Bytes = std::span<const std::uint8_t>;
using Header = std::array<std::uint8_t, 48>;

/// The host's number for a command, which its answer repeats.
enum class Sequence : std::uint32_t {};

/// The start of a control transfer.
struct Setup {
  std::uint8_t type = 0;
  std::uint8_t request = 0;
  std::uint16_t value = 0;
  std::uint16_t index = 0;
  std::uint16_t length = 0;
};

/// A transfer that the host wants.
struct Submit {
  Sequence sequence{};
  bool to_host = false;
  std::uint32_t endpoint = 0;
  std::uint32_t length = 0;
  Setup setup;
  /// What it sends us.
  Bytes data;
};

/// It no longer wants one.
struct Unlink {
  Sequence sequence{};
  Sequence victim{};
};

/// Empty: more bytes are needed.
using Command = std::variant<std::monostate, Submit, Unlink>;

/// The stream cannot be followed any further.
class ProtocolError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Finds the commands in a stream that is cut anywhere. An Unlink never comes before its victim.
class Parser {
 public:
  /// Ends the life of the data of earlier commands.
  void append(Bytes bytes);
  /// Throws ProtocolError.
  Command next();
  /// The number of the last Submit that `next` has returned.
  std::optional<Sequence> last_submitted() const { return last_submitted_; }

 private:
  Command next_as_sent();
  bool is_early(const Unlink& unlink) const;

  std::vector<std::uint8_t> bytes_;
  std::size_t taken_ = 0;
  std::optional<Sequence> last_submitted_;
  std::vector<Unlink> held_;
};

/// `error` is 0 or an errno: EPIPE for a stall. To the host, `length` bytes must follow.
Header answer(const Submit& submit, int error, std::size_t length);
/// `cancelled` says that the transfer had not been answered, and now never will be.
Header answer(const Unlink& unlink, bool cancelled);

}  // namespace cscam::bridge::usbip
