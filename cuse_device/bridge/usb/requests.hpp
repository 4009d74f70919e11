// A webcam's control endpoint: USB's standard requests, and UVC's. Any user of the node can make
// the driver send some of them, so none is trusted.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "bridge/usb/descriptors.hpp"
#include "bridge/usb/usbip.hpp"

namespace cscam::bridge::uvc {

/// Before each frame. It has only its own length and flags.
inline constexpr std::size_t payload_header_size = 2;

/// Places in an offer's lists.
struct Mode {
  std::size_t format;
  std::size_t size;
  std::size_t interval;
};

class Requests {
 public:
  enum class Effect : std::uint8_t { none, start_stream, stop_stream };

  struct Reply {
    /// Empty for a stall. It may be longer than the host asked for.
    std::optional<Packet> data;
    Effect effect = Effect::none;
  };

  /// Keeps the reference.
  Requests(const UsbOffer& offer, UsbSpeed speed);

  Reply answer(const usbip::Setup& setup, usbip::Bytes data);
  /// What a stream that starts is to have.
  const Mode& committed() const { return committed_; }

 private:
  /// What the host is told when it asks why a request stalled.
  enum class Error : std::uint8_t {
    none = 0,
    out_of_range = 4,
    invalid_unit = 5,
    invalid_control = 6,
    invalid_request = 7,
  };

  Reply standard(const usbip::Setup& setup);
  Reply of_class(const usbip::Setup& setup, usbip::Bytes data);
  Reply picture_control(std::uint8_t selector, std::uint8_t request, usbip::Bytes data);
  Reply negotiate(std::uint8_t selector, std::uint8_t request, usbip::Bytes data);
  Reply refuse(Error error);
  Packet encode(const Mode& mode) const;

  const UsbOffer& offer_;
  const UsbSpeed speed_;
  const Mode default_;
  Mode probed_;
  Mode committed_;
  std::uint8_t configuration_ = 0;
  Error error_ = Error::none;
};

}  // namespace cscam::bridge::uvc
