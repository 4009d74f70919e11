#include "bridge/usb/descriptors.hpp"

#include <linux/usb/ch9.h>
#include <linux/usb/video.h>
#include <linux/v4l2-controls.h>

#include <algorithm>
#include <filesystem>
#include <string>
#include <string_view>

namespace cscam::bridge::uvc {
namespace {

/// The Linux Foundation's, for the kernel's own webcam gadget.
constexpr std::uint16_t vendor_id = 0x1d6b;
constexpr std::uint16_t product_id = 0x0102;

constexpr std::uint8_t camera_terminal = 1;
constexpr std::uint8_t output_terminal = 3;

enum StringIndex : std::uint8_t { no_string, maker_string, name_string, serial_string };

struct KnownControl {
  std::uint32_t id;
  std::uint8_t selector;
};

/// In the order of their bits in a processing unit's bmControls.
constexpr KnownControl known_controls[] = {{V4L2_CID_BRIGHTNESS, UVC_PU_BRIGHTNESS_CONTROL},
                                           {V4L2_CID_CONTRAST, UVC_PU_CONTRAST_CONTROL},
                                           {V4L2_CID_HUE, UVC_PU_HUE_CONTROL},
                                           {V4L2_CID_SATURATION, UVC_PU_SATURATION_CONTROL}};

/// Puts its length and type before a descriptor's fields.
Packet descriptor(std::uint8_t type, const Packet& fields) {
  return Packet{}.byte(fields.bytes.size() + 2).byte(type).append(fields);
}

Packet of_class(std::uint8_t subtype, const Packet& fields) {
  return descriptor(USB_DT_CS_INTERFACE, Packet{}.byte(subtype).append(fields));
}

/// For a header that states the length of itself and of what follows it.
template <class Header>
Packet headed(const Header& header, const Packet& rest) {
  return header(header(0).bytes.size() + rest.bytes.size()).append(rest);
}

Packet device(UsbSpeed speed) {
  const bool super = speed == UsbSpeed::super;
  Packet fields;
  fields.word(super ? 0x0300 : 0x0200);
  // The class, subclass and protocol that announce an interface association.
  fields.byte(USB_CLASS_MISC).byte(2).byte(1);
  // The control endpoint's packet size, which SuperSpeed states as a power of two.
  fields.byte(super ? 9 : 64);
  fields.word(vendor_id).word(product_id).word(0x0100);
  return descriptor(USB_DT_DEVICE,
                    fields.byte(maker_string).byte(name_string).byte(serial_string).byte(1));
}

/// SuperSpeed alone, with none of its power-saving link states.
Packet capabilities() {
  const auto header = [](std::size_t total) {
    return descriptor(USB_DT_BOS, Packet{}.word(total).byte(1));
  };
  return headed(header, descriptor(USB_DT_DEVICE_CAPABILITY, Packet{}
                                                                 .byte(USB_SS_CAP_TYPE)
                                                                 .byte(0)
                                                                 .word(USB_5GBPS_OPERATION)
                                                                 .byte(3)
                                                                 .byte(0)
                                                                 .word(0)));
}

Packet interface(std::uint8_t number, std::uint8_t endpoints, std::uint8_t subclass) {
  return descriptor(USB_DT_INTERFACE, Packet{}
                                          .byte(number)
                                          .byte(0)
                                          .byte(endpoints)
                                          .byte(USB_CLASS_VIDEO)
                                          .byte(subclass)
                                          .byte(0)
                                          .byte(no_string));
}

Packet control_chain(const UsbOffer& offer) {
  std::uint16_t controls = 0;
  for (const UsbControl& control : offer.controls) {
    const auto* const known = std::ranges::find(known_controls, control.id, &KnownControl::id);
    if (known != std::end(known_controls)) controls |= 1 << (known - known_controls);
  }
  Packet camera = Packet{}.byte(camera_terminal).word(UVC_ITT_CAMERA).byte(0).byte(no_string);
  // No focal lengths, and two bytes of no controls.
  camera.word(0).word(0).word(0).byte(2).word(0);
  const Packet unit = Packet{}
                          .byte(processing_unit)
                          .byte(camera_terminal)
                          .word(0)
                          .byte(2)
                          .word(controls)
                          .byte(no_string);
  const Packet output = Packet{}
                            .byte(output_terminal)
                            .word(UVC_TT_STREAMING)
                            .byte(0)
                            .byte(processing_unit)
                            .byte(no_string);
  const auto header = [](std::size_t total) {
    // No payload has a time stamp, so the clock's frequency is of no account.
    return of_class(
        UVC_VC_HEADER,
        Packet{}.word(0x0100).word(total).dword(10'000'000).byte(1).byte(streaming_interface));
  };
  return headed(header, of_class(UVC_VC_INPUT_TERMINAL, camera)
                            .append(of_class(UVC_VC_PROCESSING_UNIT, unit))
                            .append(of_class(UVC_VC_OUTPUT_TERMINAL, output)));
}

Packet frame(const UsbOffer& offer, std::size_t format, std::size_t size) {
  const pixel::FrameFormat frame = offer.frame_format(format, size);
  const auto bit_rate = [&](camera::Interval interval) {
    return static_cast<std::uint32_t>(
        std::min<double>(8 * frame.frame_bytes() / interval.seconds(), UINT32_MAX));
  };
  Packet fields =
      Packet{}.byte(size + 1).byte(0).word(frame.size().width).word(frame.size().height);
  fields.dword(bit_rate(offer.intervals.back())).dword(bit_rate(offer.intervals.front()));
  fields.dword(frame.frame_bytes()).dword(ticks_of(offer.intervals[offer.default_interval]));
  fields.byte(offer.intervals.size());
  for (const camera::Interval interval : offer.intervals) fields.dword(ticks_of(interval));
  return of_class(frame.pixel_format().compressed ? UVC_VS_FRAME_MJPEG : UVC_VS_FRAME_UNCOMPRESSED,
                  fields);
}

/// UVC's GUID for a raw layout is Microsoft's fourcc, and then a tail that all share.
Packet guid_of(const pixel::PixelFormat& format) {
  const bool yuyv = format.fourcc == pixel::fourcc("YUYV");
  return Packet{}
      .dword(static_cast<std::uint32_t>(yuyv ? pixel::fourcc("YUY2") : format.fourcc))
      .dword(0x00100000)
      .dword(0xaa000080)
      .dword(0x719b3800);
}

Packet colours(const pixel::Colorimetry& colour) {
  constexpr std::uint8_t srgb_primaries = 1;
  constexpr std::uint8_t srgb_curve = 7;
  constexpr std::uint8_t bt709_matrix = 1;
  constexpr std::uint8_t bt601_matrix = 4;
  return of_class(
      UVC_VS_COLORFORMAT,
      Packet{}
          .byte(srgb_primaries)
          .byte(srgb_curve)
          .byte(colour.encoding == pixel::Encoding::rec709 ? bt709_matrix : bt601_matrix));
}

Packet format(const UsbOffer& offer, std::size_t index) {
  const pixel::FrameFormat sample = offer.frame_format(index, offer.default_size);
  const pixel::PixelFormat& layout = sample.pixel_format();
  Packet fields = Packet{}.byte(index + 1).byte(offer.sizes.size());
  if (layout.compressed) {
    fields.byte(0);
  } else {
    fields.append(guid_of(layout))
        .byte(8 * sample.frame_bytes() / (std::size_t{sample.size().width} * sample.size().height));
  }
  // No aspect ratio, interlacing or copy protection.
  fields.byte(offer.default_size + 1).dword(0);
  Packet all =
      of_class(layout.compressed ? UVC_VS_FORMAT_MJPEG : UVC_VS_FORMAT_UNCOMPRESSED, fields);
  for (std::size_t size = 0; size < offer.sizes.size(); ++size)
    all.append(frame(offer, index, size));
  return all.append(colours(sample.colorimetry()));
}

Packet stream(const UsbOffer& offer) {
  Packet formats;
  for (std::size_t index = 0; index < offer.formats.size(); ++index)
    formats.append(format(offer, index));
  const auto header = [&](std::size_t total) {
    Packet fields =
        Packet{}.byte(offer.formats.size()).word(total).byte(USB_DIR_IN | video_endpoint);
    // No still pictures or trigger, and for each format one byte of no controls.
    fields.byte(0).byte(output_terminal).byte(0).byte(0).byte(0).byte(1);
    fields.bytes.resize(fields.bytes.size() + offer.formats.size());
    return of_class(UVC_VS_INPUT_HEADER, fields);
  };
  return headed(header, formats);
}

Packet endpoint(UsbSpeed speed) {
  const bool super = speed == UsbSpeed::super;
  Packet all = descriptor(USB_DT_ENDPOINT, Packet{}
                                               .byte(USB_DIR_IN | video_endpoint)
                                               .byte(USB_ENDPOINT_XFER_BULK)
                                               .word(super ? 1024 : 512)
                                               .byte(0));
  return super ? all.append(descriptor(USB_DT_SS_ENDPOINT_COMP, Packet{}.byte(15).byte(0).word(0)))
               : all;
}

Packet configuration(const UsbOffer& offer, UsbSpeed speed) {
  Packet all = descriptor(USB_DT_INTERFACE_ASSOCIATION, Packet{}
                                                            .byte(control_interface)
                                                            .byte(2)
                                                            .byte(USB_CLASS_VIDEO)
                                                            .byte(UVC_SC_VIDEO_INTERFACE_COLLECTION)
                                                            .byte(0)
                                                            .byte(no_string));
  all.append(interface(control_interface, 0, UVC_SC_VIDEOCONTROL)).append(control_chain(offer));
  all.append(interface(streaming_interface, 1, UVC_SC_VIDEOSTREAMING)).append(stream(offer));
  const auto header = [](std::size_t total) {
    return descriptor(USB_DT_CONFIG, Packet{}
                                         .word(total)
                                         .byte(2)
                                         .byte(configuration_value)
                                         .byte(no_string)
                                         .byte(USB_CONFIG_ATT_ONE | USB_CONFIG_ATT_SELFPOWER)
                                         .byte(0));
  };
  return headed(header, all.append(endpoint(speed)));
}

/// A name from the command line need not be UTF-8.
std::u16string in_utf16(std::string text) {
  try {
    return std::filesystem::path{std::u8string{text.begin(), text.end()}}.u16string();
  } catch (const std::filesystem::filesystem_error&) {
    std::ranges::replace_if(
        text, [](unsigned char byte) { return byte > 0x7f; }, '?');
    return {text.begin(), text.end()};
  }
}

std::optional<Packet> string(const UsbOffer& offer, std::uint8_t index) {
  constexpr std::uint16_t us_english = 0x0409;
  if (index == no_string) return descriptor(USB_DT_STRING, Packet{}.word(us_english));
  if (index > serial_string) return std::nullopt;
  Packet fields;
  for (const char16_t unit : in_utf16(index == maker_string  ? "cscam"
                                      : index == name_string ? offer.name
                                                             : offer.serial))
    fields.word(unit);
  return descriptor(USB_DT_STRING, fields);
}

}  // namespace

Packet& Packet::add(std::uint32_t value, int size) {
  for (int place = 0; place < size; ++place) bytes.push_back(value >> 8 * place);
  return *this;
}

Packet& Packet::append(const Packet& more) {
  bytes.insert(bytes.end(), more.bytes.begin(), more.bytes.end());
  return *this;
}

std::uint32_t ticks_of(camera::Interval interval) {
  return std::uint64_t{10'000'000} * interval.numerator / interval.denominator;
}

std::optional<std::uint8_t> selector_of(const UsbControl& control) {
  const auto* const known = std::ranges::find(known_controls, control.id, &KnownControl::id);
  return known == std::end(known_controls) ? std::nullopt : std::optional{known->selector};
}

std::optional<Packet> describe(const UsbOffer& offer, UsbSpeed speed, std::uint8_t type,
                               std::uint8_t index) {
  if (type == USB_DT_STRING) return string(offer, index);
  if (index != 0) return std::nullopt;
  if (type == USB_DT_DEVICE) return device(speed);
  if (type == USB_DT_CONFIG) return configuration(offer, speed);
  if (type == USB_DT_BOS && speed == UsbSpeed::super) return capabilities();
  return std::nullopt;
}

}  // namespace cscam::bridge::uvc
