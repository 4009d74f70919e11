#include "bridge/usb/requests.hpp"

#include <linux/usb/ch9.h>
#include <linux/usb/video.h>

#include <algorithm>
#include <cstdlib>
#include <utility>

namespace cscam::bridge::uvc {
namespace {

/// Of UVC 1.0's probe and commit controls.
constexpr std::size_t mode_size = 26;

constexpr std::uint8_t gets_and_sets = UVC_CONTROL_CAP_GET | UVC_CONTROL_CAP_SET;

/// Both in one number, for a switch.
constexpr unsigned key(unsigned type, unsigned request) {
  return type << 8 | request;
}

std::uint32_t number_in(usbip::Bytes bytes) {
  std::uint32_t value = 0;
  for (std::size_t place = 0; place < bytes.size(); ++place)
    value |= std::uint32_t{bytes[place]} << 8 * place;
  return value;
}

}  // namespace

Requests::Requests(const UsbOffer& offer, UsbSpeed speed)
    : offer_(offer),
      speed_(speed),
      default_{0, offer.default_size, offer.default_interval},
      probed_(default_),
      committed_(default_) {}

Requests::Reply Requests::answer(const usbip::Setup& setup, usbip::Bytes data) {
  if ((setup.type & USB_TYPE_MASK) == USB_TYPE_STANDARD) return standard(setup);
  // The top bit of each of UVC's requests is its direction.
  const bool fits =
      setup.type == (USB_TYPE_CLASS | USB_RECIP_INTERFACE | (setup.request & USB_DIR_IN));
  return fits ? of_class(setup, data) : refuse(Error::invalid_request);
}

Requests::Reply Requests::standard(const usbip::Setup& setup) {
  Reply stop{Packet{}, Effect::stop_stream};
  const bool known_interface = setup.index <= streaming_interface;
  const bool video = setup.index == (USB_DIR_IN | video_endpoint);
  switch (key(setup.type, setup.request)) {
    case key(USB_DIR_IN | USB_RECIP_DEVICE, USB_REQ_GET_DESCRIPTOR):
      return {describe(offer_, speed_, setup.value >> 8, setup.value & 0xff)};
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
      // UVC has no request to stop a bulk stream, and hosts use this.
      return video && setup.value == USB_ENDPOINT_HALT ? stop : Reply{};
    case key(USB_RECIP_DEVICE, USB_REQ_SET_ISOCH_DELAY):
    case key(USB_RECIP_DEVICE, USB_REQ_SET_SEL):
      return {Packet{}};
    default:
      return {};
  }
}

Requests::Reply Requests::refuse(Error error) {
  error_ = error;
  return {};
}

Requests::Reply Requests::of_class(const usbip::Setup& setup, usbip::Bytes data) {
  const Error last = std::exchange(error_, Error::none);
  const std::uint8_t selector = setup.value >> 8;
  // The index has the unit, and then the interface.
  if (setup.index == streaming_interface) return negotiate(selector, setup.request, data);
  if (setup.index == (processing_unit << 8 | control_interface))
    return picture_control(selector, setup.request, data);
  if (setup.index != control_interface) return refuse(Error::invalid_unit);
  if (selector != UVC_VC_REQUEST_ERROR_CODE_CONTROL) return refuse(Error::invalid_control);
  if (setup.request == UVC_GET_INFO) return {Packet{}.byte(UVC_CONTROL_CAP_GET)};
  return setup.request == UVC_GET_CUR ? Reply{Packet{}.byte(static_cast<std::uint8_t>(last))}
                                      : refuse(Error::invalid_request);
}

Requests::Reply Requests::picture_control(std::uint8_t selector, std::uint8_t request,
                                          usbip::Bytes data) {
  const auto control = std::ranges::find(offer_.controls, std::optional{selector}, selector_of);
  if (control == offer_.controls.end()) return refuse(Error::invalid_control);
  switch (request) {
    case UVC_GET_INFO:
      // The camera's other nodes can change it too, so the driver must not remember it.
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
      if (data.size() != 2) return refuse(Error::invalid_request);
      const auto value = static_cast<std::int16_t>(number_in(data));
      if (value < control->minimum || value > control->maximum) return refuse(Error::out_of_range);
      control->set(value);
      return {Packet{}};
    }
    default:
      return refuse(Error::invalid_request);
  }
}

Packet Requests::encode(const Mode& mode) const {
  const std::size_t frame = offer_.frame_format(mode.format, mode.size).frame_bytes();
  Packet packet = Packet{}
                      .word(0)
                      .byte(mode.format + 1)
                      .byte(mode.size + 1)
                      .dword(ticks_of(offer_.intervals[mode.interval]));
  // Key frames, quality, window and delay cannot be chosen. A whole frame is one payload.
  return packet.word(0).word(0).word(0).word(0).word(0).dword(frame).dword(frame +
                                                                           payload_header_size);
}

Requests::Reply Requests::negotiate(std::uint8_t selector, std::uint8_t request,
                                    usbip::Bytes data) {
  const bool commits = selector == UVC_VS_COMMIT_CONTROL;
  if (!commits && selector != UVC_VS_PROBE_CONTROL) return refuse(Error::invalid_control);
  Mode& mode = commits ? committed_ : probed_;
  switch (request) {
    case UVC_GET_INFO:
      return {Packet{}.byte(gets_and_sets)};
    case UVC_GET_LEN:
      return {Packet{}.word(mode_size)};
    case UVC_GET_DEF:
      return {encode(default_)};
    case UVC_GET_CUR:
    case UVC_GET_MIN:
    case UVC_GET_MAX:
      return {encode(mode)};
    case UVC_SET_CUR:
      break;
    default:
      return refuse(Error::invalid_request);
  }
  if (data.size() < mode_size) return refuse(Error::invalid_request);
  // Both count from 1.
  const std::size_t format = data[2] - std::size_t{1};
  const std::size_t size = data[3] - std::size_t{1};
  if (format >= offer_.formats.size() || size >= offer_.sizes.size())
    return refuse(Error::out_of_range);
  const std::int64_t ticks = number_in(data.subspan(4, 4));
  const auto nearest = std::ranges::min_element(
      offer_.intervals, {},
      [&](camera::Interval interval) { return std::abs(ticks_of(interval) - ticks); });
  mode = {format, size,
          ticks == 0 ? default_.interval
                     : static_cast<std::size_t>(nearest - offer_.intervals.begin())};
  return {Packet{}, commits ? Effect::start_stream : Effect::none};
}

}  // namespace cscam::bridge::uvc
