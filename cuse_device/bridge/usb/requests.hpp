// A webcam's control endpoint, which answers USB's standard requests and those of UVC. Any user of
// the node can make uvcvideo send some of them, so every request is validated.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "bridge/usb/descriptors.hpp"
#include "bridge/usb/usbip.hpp"

namespace cscam::bridge::uvc {

/// The UVC payload header that precedes each frame has only two fields: its length and its flags.
inline constexpr std::size_t payload_header_size = 2;

/// A stream's format, size and frame interval, as indices into the lists of a UsbWebcamCaps.
struct Mode {
  std::size_t format;
  std::size_t size;
  std::size_t interval;
};

/// Answers the requests on endpoint 0, and remembers what the host has negotiated. A UsbWebcam owns
/// it, and uses it only on the webcam's thread.
class ControlEndpoint {
 public:
  enum class Effect : std::uint8_t { none, start_stream, stop_stream };

  struct Reply {
    /// No data means a stall. The caller must cut the data to the length that the host asked for.
    std::optional<Packet> data;
    Effect effect = Effect::none;
  };

  /// `caps` must outlive this object.
  ControlEndpoint(const UsbWebcamCaps& caps, UsbSpeed speed);

  Reply answer(const usbip::Setup& setup, usbip::Bytes data);
  /// The mode of the last VS_COMMIT_CONTROL, which the next stream must use.
  const Mode& committed() const { return committed_; }

 private:
  /// The values of VC_REQUEST_ERROR_CODE_CONTROL, which tells the host why a request stalled. The
  /// kernel's headers do not name them.
  enum class Error : std::uint8_t {
    none = 0,
    out_of_range = 4,
    invalid_unit = 5,
    invalid_control = 6,
    invalid_request = 7,
  };

  Reply standard_request(const usbip::Setup& setup);
  Reply class_request(const usbip::Setup& setup, usbip::Bytes data);
  Reply picture_control(std::uint8_t selector, std::uint8_t request, usbip::Bytes data);
  Reply probe_or_commit(std::uint8_t selector, std::uint8_t request, usbip::Bytes data);
  Reply stall(Error error);
  Packet encode(const Mode& mode) const;

  const UsbWebcamCaps& caps_;
  const UsbSpeed speed_;
  const Mode default_;
  Mode probed_;
  Mode committed_;
  std::uint8_t configuration_ = 0;
  Error error_ = Error::none;
};

}  // namespace cscam::bridge::uvc
