// How a webcam describes itself: USB's descriptors, and those of the USB Video Class 1.0.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "bridge/usb/offer.hpp"

namespace cscam::bridge::uvc {

inline constexpr std::uint8_t configuration_value = 1;
inline constexpr std::uint8_t control_interface = 0;
inline constexpr std::uint8_t streaming_interface = 1;
/// It has the picture controls.
inline constexpr std::uint8_t processing_unit = 2;
/// For bulk transfers to the host.
inline constexpr std::uint8_t video_endpoint = 1;

/// Bytes in USB's order.
class Packet {
 public:
  Packet& byte(std::uint32_t value) { return add(value, 1); }
  Packet& word(std::uint32_t value) { return add(value, 2); }
  Packet& dword(std::uint32_t value) { return add(value, 4); }
  Packet& append(const Packet& more);

  std::vector<std::uint8_t> bytes;

 private:
  Packet& add(std::uint32_t value, int size);
};

/// UVC counts time in units of 100 ns.
std::uint32_t ticks_of(camera::Interval interval);

/// By which requests name a control of the processing unit. Empty if UVC has no such control.
std::optional<std::uint8_t> selector_of(const UsbControl& control);

/// The answer to GET_DESCRIPTOR. Empty if there is no such descriptor.
std::optional<Packet> describe(const UsbOffer& offer, UsbSpeed speed, std::uint8_t type,
                               std::uint8_t index);

}  // namespace cscam::bridge::uvc
