// A webcam's descriptors: the standard ones of USB, and those of the USB Video Class (UVC) 1.0.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "bridge/usb/caps.hpp"

namespace cscam::bridge::uvc {

inline constexpr std::uint8_t configuration_value = 1;
inline constexpr std::uint8_t control_interface = 0;
inline constexpr std::uint8_t streaming_interface = 1;
/// The id of the unit that has the picture controls.
inline constexpr std::uint8_t processing_unit = 2;
/// The bulk IN endpoint that carries the video.
inline constexpr std::uint8_t video_endpoint = 1;

/// The data of a control transfer. Numbers are appended in USB's byte order, little-endian.
class Packet {
 public:
  /// Copies the first `size` bytes of one of the kernel's packed structs.
  template <class Struct>
  static Packet of(const Struct& fields, std::size_t size = sizeof(Struct)) {
    const auto* const start = reinterpret_cast<const std::uint8_t*>(&fields);
    Packet packet;
    packet.bytes.assign(start, start + size);
    return packet;
  }

  Packet& byte(std::uint32_t value) { return add(value, 1); }
  Packet& word(std::uint32_t value) { return add(value, 2); }
  Packet& dword(std::uint32_t value) { return add(value, 4); }
  Packet& append(const Packet& more);

  std::vector<std::uint8_t> bytes;

 private:
  Packet& add(std::uint32_t value, int size);
};

/// UVC states frame intervals in units of 100 ns.
std::uint32_t in_100ns(camera::Interval interval);

/// Returns the UVC_PU_* selector by which requests name the control, or nothing if it has none.
std::optional<std::uint8_t> selector_of(const UsbControl& control);

/// Answers GET_DESCRIPTOR. Returns nothing if there is no such descriptor.
std::optional<Packet> get_descriptor(const UsbWebcamCaps& caps, UsbSpeed speed, std::uint8_t type,
                                     std::uint8_t index);

}  // namespace cscam::bridge::uvc
