// The device's side of the USB/IP protocol, as in the kernel's
// Documentation/usb/usbip_protocol.rst. The kernel exports no header for these messages:
// linux/usbip.h has only port states and flags.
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

/// A command's `seqnum`, which our answer to it repeats.
enum class Sequence : std::uint32_t {};

/// The setup packet of a control transfer: a usb_ctrlrequest in this machine's byte order.
struct Setup {
  std::uint8_t type = 0;
  std::uint8_t request = 0;
  std::uint16_t value = 0;
  std::uint16_t index = 0;
  std::uint16_t length = 0;
};

/// USBIP_CMD_SUBMIT: the host submits a transfer (a URB).
struct Submit {
  Sequence sequence{};
  bool to_host = false;
  std::uint32_t endpoint = 0;
  std::uint32_t length = 0;
  Setup setup;
  /// The data of an OUT transfer. It points into the parser's buffer.
  Bytes data;
};

/// USBIP_CMD_UNLINK: the host cancels a transfer.
struct Unlink {
  Sequence sequence{};
  /// The number of the Submit to cancel.
  Sequence unlink_sequence{};
};

/// std::monostate means that the parser needs more bytes.
using Command = std::variant<std::monostate, Submit, Unlink>;

/// The host has sent something invalid, and the rest of the stream cannot be parsed.
class ProtocolError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Splits a byte stream into commands, and never returns an Unlink before the Submit that it
/// cancels. A UsbWebcam owns it, and uses it only on the webcam's thread.
class Parser {
 public:
  /// This invalidates the `data` of every Submit returned so far.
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

/// Makes a USBIP_RET_SUBMIT. `error` is 0 or an errno, such as EPIPE for a stall. For an IN
/// transfer, the caller must send `length` bytes of data after it.
Header answer(const Submit& submit, int error, std::size_t length);
/// Makes a USBIP_RET_UNLINK. `cancelled` is false if the transfer had already been answered.
Header answer(const Unlink& unlink, bool cancelled);

}  // namespace cscam::bridge::usbip
