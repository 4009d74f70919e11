#include "bridge/usb/requests.hpp"

#include <endian.h>
#include <linux/usb/ch9.h>
#include <linux/usb/video.h>

#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <cstring>
#include <utility>

namespace cscam::bridge::uvc {
namespace {

/// The size of the probe and commit controls. UVC 1.1 added the fields from dwClockFrequency on.
constexpr std::size_t streaming_control_size = offsetof(uvc_streaming_control, dwClockFrequency);

constexpr std::uint8_t gets_and_sets = UVC_CONTROL_CAP_GET | UVC_CONTROL_CAP_SET;

/// Combines bRequestType and bRequest into one number, for a switch.
constexpr unsigned key(unsigned type, unsigned request) {
  return type << 8 | request;
}

}  // namespace

ControlEndpoint::ControlEndpoint(const UsbWebcamCaps& caps, UsbSpeed speed)
    : caps_(caps),
      speed_(speed),
      default_{0, caps.default_size, caps.default_interval},
      probed_(default_),
      committed_(default_) {}

ControlEndpoint::Reply ControlEndpoint::answer(const usbip::Setup& setup, usbip::Bytes data) {
  if ((setup.type & USB_TYPE_MASK) == USB_TYPE_STANDARD) return standard_request(setup);
  // The top bit of each of UVC's requests is its direction.
  const bool well_formed =
      setup.type == (USB_TYPE_CLASS | USB_RECIP_INTERFACE | (setup.request & USB_DIR_IN));
  return well_formed ? class_request(setup, data) : stall(Error::invalid_request);
}

ControlEndpoint::Reply ControlEndpoint::standard_request(const usbip::Setup& setup) {
  Reply stop{Packet{}, Effect::stop_stream};
  const bool known_interface = setup.index <= streaming_interface;
  const bool video = setup.index == (USB_DIR_IN | video_endpoint);
  switch (key(setup.type, setup.request)) {
    case key(USB_DIR_IN | USB_RECIP_DEVICE, USB_REQ_GET_DESCRIPTOR):
      return {get_descriptor(caps_, speed_, setup.value >> 8, setup.value & 0xff)};
    case key(USB_DIR_IN | USB_RECIP_DEVICE, USB_REQ_GET_STATUS):
      return {Packet{}.word(1 << USB_DEVICE_SELF_POWERED)};
    case key(USB_DIR_IN | USB_RECIP_INTERFACE, USB_REQ_GET_STATUS):
    case key(USB_DIR_IN | USB_RECIP_ENDPOINT, USB_REQ_GET_STATUS):
      return {Packet{}.word(0)};
    case key(USB_DIR_IN | USB_RECIP_DEVICE, USB_REQ_GET_CONFIGURATION):
      return {Packet{}.byte(configuration_)};
    case key(USB_DIR_IN | USB_RECIP_INTERFACE, USB_REQ_GET_INTERFACE):
      return known_interface ? Reply{Packet{}.byte(0)} : Reply{};
    case key(USB_RECIP_DEVICE, USB_REQ_SET_CONFIGURATION):
      if (setup.value > configuration_value) return {};
      configuration_ = setup.value;
      return stop;
    case key(USB_RECIP_INTERFACE, USB_REQ_SET_INTERFACE):
      if (!known_interface || setup.value != 0) return {};
      return setup.index == streaming_interface ? stop : Reply{Packet{}};
    case key(USB_RECIP_ENDPOINT, USB_REQ_CLEAR_FEATURE):
      // UVC has no request that stops a bulk stream, so hosts clear the endpoint's halt instead.
      return video && setup.value == USB_ENDPOINT_HALT ? stop : Reply{};
    case key(USB_RECIP_DEVICE, USB_REQ_SET_ISOCH_DELAY):
    case key(USB_RECIP_DEVICE, USB_REQ_SET_SEL):
      return {Packet{}};
    default:
      return {};
  }
}

ControlEndpoint::Reply ControlEndpoint::stall(Error error) {
  error_ = error;
  return {};
}

ControlEndpoint::Reply ControlEndpoint::class_request(const usbip::Setup& setup,
                                                      usbip::Bytes data) {
  const Error last = std::exchange(error_, Error::none);
  const std::uint8_t selector = setup.value >> 8;
  // The high byte of wIndex names the unit, and its low byte the interface.
  if (setup.index == streaming_interface) return probe_or_commit(selector, setup.request, data);
  if (setup.index == (processing_unit << 8 | control_interface))
    return picture_control(selector, setup.request, data);
  if (setup.index != control_interface) return stall(Error::invalid_unit);
  if (selector != UVC_VC_REQUEST_ERROR_CODE_CONTROL) return stall(Error::invalid_control);
  if (setup.request == UVC_GET_INFO) return {Packet{}.byte(UVC_CONTROL_CAP_GET)};
  return setup.request == UVC_GET_CUR ? Reply{Packet{}.byte(static_cast<std::uint8_t>(last))}
                                      : stall(Error::invalid_request);
}

ControlEndpoint::Reply ControlEndpoint::picture_control(std::uint8_t selector, std::uint8_t request,
                                                        usbip::Bytes data) {
  const auto control = std::ranges::find(caps_.controls, std::optional{selector}, selector_of);
  if (control == caps_.controls.end()) return stall(Error::invalid_control);
  switch (request) {
    case UVC_GET_INFO:
      // The camera's other nodes can change it too, so uvcvideo must not cache its value.
      return {Packet{}.byte(gets_and_sets | UVC_CONTROL_CAP_AUTOUPDATE)};
    case UVC_GET_CUR:
      return {Packet{}.word(control->get())};
    case UVC_GET_MIN:
      return {Packet{}.word(control->minimum)};
    case UVC_GET_MAX:
      return {Packet{}.word(control->maximum)};
    case UVC_GET_DEF:
      return {Packet{}.word(control->initial)};
    case UVC_GET_RES:
      return {Packet{}.word(1)};
    case UVC_SET_CUR: {
      if (data.size() != 2) return stall(Error::invalid_request);
      const auto value = static_cast<std::int16_t>(data[0] | data[1] << 8);
      if (value < control->minimum || value > control->maximum) return stall(Error::out_of_range);
      control->set(value);
      return {Packet{}};
    }
    default:
      return stall(Error::invalid_request);
  }
}

Packet ControlEndpoint::encode(const Mode& mode) const {
  const std::size_t frame = caps_.frame_format(mode.format, mode.size).frame_bytes();
  const uvc_streaming_control control{
      .bFormatIndex = static_cast<std::uint8_t>(mode.format + 1),
      .bFrameIndex = static_cast<std::uint8_t>(mode.size + 1),
      .dwFrameInterval = htole32(in_100ns(caps_.intervals[mode.interval])),
      .dwMaxVideoFrameSize = htole32(frame),
      // A whole frame is one payload.
      .dwMaxPayloadTransferSize = htole32(frame + payload_header_size)};
  return Packet::of(control, streaming_control_size);
}

ControlEndpoint::Reply ControlEndpoint::probe_or_commit(std::uint8_t selector, std::uint8_t request,
                                                        usbip::Bytes data) {
  const bool commits = selector == UVC_VS_COMMIT_CONTROL;
  if (!commits && selector != UVC_VS_PROBE_CONTROL) return stall(Error::invalid_control);
  Mode& mode = commits ? committed_ : probed_;
  switch (request) {
    case UVC_GET_INFO:
      return {Packet{}.byte(gets_and_sets)};
    case UVC_GET_LEN:
      return {Packet{}.word(streaming_control_size)};
    case UVC_GET_DEF:
      return {encode(default_)};
    case UVC_GET_CUR:
    case UVC_GET_MIN:
    case UVC_GET_MAX:
      return {encode(mode)};
    case UVC_SET_CUR:
      break;
    default:
      return stall(Error::invalid_request);
  }
  if (data.size() < streaming_control_size) return stall(Error::invalid_request);
  uvc_streaming_control wanted{};
  std::memcpy(&wanted, data.data(), streaming_control_size);
  // Both indices count from 1.
  const std::size_t format = wanted.bFormatIndex - std::size_t{1};
  const std::size_t size = wanted.bFrameIndex - std::size_t{1};
  if (format >= caps_.formats.size() || size >= caps_.sizes.size())
    return stall(Error::out_of_range);
  const std::int64_t wanted_interval = le32toh(wanted.dwFrameInterval);
  const auto nearest = std::ranges::min_element(
      caps_.intervals, {},
      [&](camera::Interval interval) { return std::abs(in_100ns(interval) - wanted_interval); });
  mode = {format, size,
          wanted_interval == 0 ? default_.interval
                               : static_cast<std::size_t>(nearest - caps_.intervals.begin())};
  return {Packet{}, commits ? Effect::start_stream : Effect::none};
}

}  // namespace cscam::bridge::uvc
