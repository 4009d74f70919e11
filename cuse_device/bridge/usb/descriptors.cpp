#include "bridge/usb/descriptors.hpp"

#include <endian.h>
#include <linux/usb/ch9.h>
#include <linux/usb/video.h>
#include <linux/v4l2-controls.h>

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <filesystem>
#include <string>

// The descriptors are the kernel's own structs. A field that is not named below is 0.
namespace cscam::bridge::uvc {
namespace {

/// These are the Linux Foundation's ids for the kernel's own webcam gadget.
constexpr std::uint16_t vendor_id = 0x1d6b;
constexpr std::uint16_t product_id = 0x0102;

/// Video flows from the camera terminal through the processing unit to the output terminal.
constexpr std::uint8_t camera_terminal = 1;
constexpr std::uint8_t output_terminal = 3;
constexpr std::uint8_t interface_count = 2;

enum StringIndex : std::uint8_t { language_list, maker_string, name_string, serial_string };

struct KnownControl {
  std::uint32_t id;
  std::uint8_t selector;
};

/// These are in the order of their bits in a processing unit's bmControls.
constexpr KnownControl known_controls[] = {{V4L2_CID_BRIGHTNESS, UVC_PU_BRIGHTNESS_CONTROL},
                                           {V4L2_CID_CONTRAST, UVC_PU_CONTRAST_CONTROL},
                                           {V4L2_CID_HUE, UVC_PU_HUE_CONTROL},
                                           {V4L2_CID_SATURATION, UVC_PU_SATURATION_CONTROL}};

constexpr std::uint8_t u8(std::size_t value) {
  return static_cast<std::uint8_t>(value);
}

/// Some of the kernel's structs end in fields that we do not send, so this goes by bLength.
template <class Struct>
Packet pack(const Struct& descriptor) {
  return Packet::of(descriptor, std::min<std::size_t>(descriptor.bLength, sizeof descriptor));
}

/// Packs a header whose wTotalLength counts itself and the descriptors that follow it.
template <class Header>
Packet pack_with_total(Header header, const Packet& rest) {
  header.wTotalLength = htole16(pack(header).bytes.size() + rest.bytes.size());
  return pack(header).append(rest);
}

Packet device_descriptor(UsbSpeed speed) {
  const bool super = speed == UsbSpeed::super;
  return pack(usb_device_descriptor{
      .bLength = USB_DT_DEVICE_SIZE,
      .bDescriptorType = USB_DT_DEVICE,
      .bcdUSB = htole16(super ? 0x0300 : 0x0200),
      // This class, subclass and protocol announce an interface association descriptor.
      .bDeviceClass = USB_CLASS_MISC,
      .bDeviceSubClass = 2,
      .bDeviceProtocol = 1,
      // SuperSpeed states this size as a power of two.
      .bMaxPacketSize0 = u8(super ? 9 : 64),
      .idVendor = htole16(vendor_id),
      .idProduct = htole16(product_id),
      .bcdDevice = htole16(0x0100),
      .iManufacturer = maker_string,
      .iProduct = name_string,
      .iSerialNumber = serial_string,
      .bNumConfigurations = 1});
}

/// The device claims only SuperSpeed, and none of its power-saving link states.
Packet bos_descriptors() {
  // Bit 3 of wSpeedSupported is USB_5GBPS_OPERATION.
  constexpr std::uint8_t lowest_speed_bit = 3;
  return pack_with_total(
      usb_bos_descriptor{
          .bLength = USB_DT_BOS_SIZE, .bDescriptorType = USB_DT_BOS, .bNumDeviceCaps = 1},
      pack(usb_ss_cap_descriptor{.bLength = USB_DT_USB_SS_CAP_SIZE,
                                 .bDescriptorType = USB_DT_DEVICE_CAPABILITY,
                                 .bDevCapabilityType = USB_SS_CAP_TYPE,
                                 .wSpeedSupported = htole16(USB_5GBPS_OPERATION),
                                 .bFunctionalitySupport = lowest_speed_bit}));
}

Packet interface_descriptor(std::uint8_t number, std::uint8_t endpoints, std::uint8_t subclass) {
  return pack(usb_interface_descriptor{.bLength = USB_DT_INTERFACE_SIZE,
                                       .bDescriptorType = USB_DT_INTERFACE,
                                       .bInterfaceNumber = number,
                                       .bNumEndpoints = endpoints,
                                       .bInterfaceClass = USB_CLASS_VIDEO,
                                       .bInterfaceSubClass = subclass});
}

/// The class-specific descriptors of the VideoControl interface.
Packet video_control_descriptors(const UsbWebcamCaps& caps) {
  constexpr std::uint8_t control_size = 2;
  std::uint8_t controls = 0;
  for (const UsbControl& control : caps.controls) {
    const auto* const known = std::ranges::find(known_controls, control.id, &KnownControl::id);
    if (known != std::end(known_controls)) controls |= 1 << (known - known_controls);
  }
  const uvc_camera_terminal_descriptor camera{.bLength = UVC_DT_CAMERA_TERMINAL_SIZE(control_size),
                                              .bDescriptorType = USB_DT_CS_INTERFACE,
                                              .bDescriptorSubType = UVC_VC_INPUT_TERMINAL,
                                              .bTerminalID = camera_terminal,
                                              .wTerminalType = htole16(UVC_ITT_CAMERA),
                                              .bControlSize = control_size};
  const uvc_processing_unit_descriptor unit{
      // In UVC 1.0 it ends with iProcessing.
      .bLength = offsetof(uvc_processing_unit_descriptor, iProcessing) + 1,
      .bDescriptorType = USB_DT_CS_INTERFACE,
      .bDescriptorSubType = UVC_VC_PROCESSING_UNIT,
      .bUnitID = processing_unit,
      .bSourceID = camera_terminal,
      .bControlSize = control_size,
      .bmControls = {controls, 0}};
  const uvc_output_terminal_descriptor output{.bLength = UVC_DT_OUTPUT_TERMINAL_SIZE,
                                              .bDescriptorType = USB_DT_CS_INTERFACE,
                                              .bDescriptorSubType = UVC_VC_OUTPUT_TERMINAL,
                                              .bTerminalID = output_terminal,
                                              .wTerminalType = htole16(UVC_TT_STREAMING),
                                              .bSourceID = processing_unit};
  const uvc_header_descriptor header{.bLength = UVC_DT_HEADER_SIZE(1),
                                     .bDescriptorType = USB_DT_CS_INTERFACE,
                                     .bDescriptorSubType = UVC_VC_HEADER,
                                     .bcdUVC = htole16(0x0100),
                                     // No payload has a timestamp, so the host never uses this.
                                     .dwClockFrequency = htole32(10'000'000),
                                     .bInCollection = 1};
  // The header ends in baInterfaceNr, the list of its streaming interfaces.
  Packet rest = Packet{}.byte(streaming_interface);
  return pack_with_total(header, rest.append(pack(camera)).append(pack(unit)).append(pack(output)));
}

Packet frame_descriptor(const UsbWebcamCaps& caps, std::size_t format, std::size_t size) {
  const pixel::FrameFormat frame = caps.frame_format(format, size);
  const auto bit_rate = [&](camera::Interval interval) {
    return static_cast<std::uint32_t>(
        std::min<double>(8 * frame.frame_bytes() / interval.seconds(), UINT32_MAX));
  };
  // uvc_frame_mjpeg has the same fields.
  const uvc_frame_uncompressed descriptor{
      .bLength = u8(UVC_DT_FRAME_UNCOMPRESSED_SIZE(caps.intervals.size())),
      .bDescriptorType = USB_DT_CS_INTERFACE,
      .bDescriptorSubType =
          u8(frame.pixel_format().compressed ? UVC_VS_FRAME_MJPEG : UVC_VS_FRAME_UNCOMPRESSED),
      .bFrameIndex = u8(size + 1),
      .wWidth = htole16(frame.size().width),
      .wHeight = htole16(frame.size().height),
      .dwMinBitRate = htole32(bit_rate(caps.intervals.back())),
      .dwMaxBitRate = htole32(bit_rate(caps.intervals.front())),
      .dwMaxVideoFrameBufferSize = htole32(frame.frame_bytes()),
      .dwDefaultFrameInterval = htole32(in_100ns(caps.intervals[caps.default_interval])),
      .bFrameIntervalType = u8(caps.intervals.size())};
  // The struct ends in the flexible array dwFrameInterval.
  Packet packet = pack(descriptor);
  for (const camera::Interval interval : caps.intervals) packet.dword(in_100ns(interval));
  return packet;
}

/// UVC's GUID for an uncompressed format is Microsoft's fourcc, followed by a fixed suffix.
Packet guid_of(const pixel::PixelFormat& format) {
  const bool yuyv = format.fourcc == pixel::fourcc("YUYV");
  return Packet{}
      .dword(static_cast<std::uint32_t>(yuyv ? pixel::fourcc("YUY2") : format.fourcc))
      .dword(0x00100000)
      .dword(0xaa000080)
      .dword(0x719b3800);
}

Packet format_descriptor(const UsbWebcamCaps& caps, std::size_t index) {
  const pixel::FrameFormat sample = caps.frame_format(index, caps.default_size);
  if (sample.pixel_format().compressed) {
    return pack(uvc_format_mjpeg{.bLength = UVC_DT_FORMAT_MJPEG_SIZE,
                                 .bDescriptorType = USB_DT_CS_INTERFACE,
                                 .bDescriptorSubType = UVC_VS_FORMAT_MJPEG,
                                 .bFormatIndex = u8(index + 1),
                                 .bNumFrameDescriptors = u8(caps.sizes.size()),
                                 .bDefaultFrameIndex = u8(caps.default_size + 1)});
  }
  const std::size_t pixels = std::size_t{sample.size().width} * sample.size().height;
  uvc_format_uncompressed descriptor{.bLength = UVC_DT_FORMAT_UNCOMPRESSED_SIZE,
                                     .bDescriptorType = USB_DT_CS_INTERFACE,
                                     .bDescriptorSubType = UVC_VS_FORMAT_UNCOMPRESSED,
                                     .bFormatIndex = u8(index + 1),
                                     .bNumFrameDescriptors = u8(caps.sizes.size()),
                                     .bBitsPerPixel = u8(8 * sample.frame_bytes() / pixels),
                                     .bDefaultFrameIndex = u8(caps.default_size + 1)};
  const Packet guid = guid_of(sample.pixel_format());
  std::memcpy(descriptor.guidFormat, guid.bytes.data(), sizeof descriptor.guidFormat);
  return pack(descriptor);
}

Packet colour_matching_descriptor(const pixel::Colorimetry& colorimetry) {
  // Recent kernel headers name these values, as UVC_COLOR_PRIMARIES_BT_709_SRGB and so on, but
  // those of mainline Linux 5.14 do not.
  constexpr std::uint8_t srgb_primaries = 1;
  constexpr std::uint8_t srgb_transfer = 7;
  constexpr std::uint8_t bt709_matrix = 1;
  constexpr std::uint8_t bt601_matrix = 4;
  const bool bt709 = colorimetry.encoding == pixel::Encoding::rec709;
  return pack(
      uvc_color_matching_descriptor{.bLength = UVC_DT_COLOR_MATCHING_SIZE,
                                    .bDescriptorType = USB_DT_CS_INTERFACE,
                                    .bDescriptorSubType = UVC_VS_COLORFORMAT,
                                    .bColorPrimaries = srgb_primaries,
                                    .bTransferCharacteristics = srgb_transfer,
                                    .bMatrixCoefficients = bt709 ? bt709_matrix : bt601_matrix});
}

/// The class-specific descriptors of the VideoStreaming interface.
Packet video_streaming_descriptors(const UsbWebcamCaps& caps) {
  const std::size_t formats = caps.formats.size();
  const uvc_input_header_descriptor header{.bLength = u8(UVC_DT_INPUT_HEADER_SIZE(1, formats)),
                                           .bDescriptorType = USB_DT_CS_INTERFACE,
                                           .bDescriptorSubType = UVC_VS_INPUT_HEADER,
                                           .bNumFormats = u8(formats),
                                           .bEndpointAddress = USB_DIR_IN | video_endpoint,
                                           .bTerminalLink = output_terminal,
                                           .bControlSize = 1};
  // The header ends in bmaControls, which has a byte for each format. We have no such controls.
  Packet rest;
  rest.bytes.resize(formats);
  for (std::size_t format = 0; format < formats; ++format) {
    rest.append(format_descriptor(caps, format));
    for (std::size_t size = 0; size < caps.sizes.size(); ++size)
      rest.append(frame_descriptor(caps, format, size));
    rest.append(
        colour_matching_descriptor(caps.frame_format(format, caps.default_size).colorimetry()));
  }
  return pack_with_total(header, rest);
}

Packet endpoint_descriptors(UsbSpeed speed) {
  const bool super = speed == UsbSpeed::super;
  Packet all = pack(usb_endpoint_descriptor{.bLength = USB_DT_ENDPOINT_SIZE,
                                            .bDescriptorType = USB_DT_ENDPOINT,
                                            .bEndpointAddress = USB_DIR_IN | video_endpoint,
                                            .bmAttributes = USB_ENDPOINT_XFER_BULK,
                                            .wMaxPacketSize = htole16(super ? 1024 : 512)});
  if (super) {
    all.append(pack(usb_ss_ep_comp_descriptor{.bLength = USB_DT_SS_EP_COMP_SIZE,
                                              .bDescriptorType = USB_DT_SS_ENDPOINT_COMP,
                                              .bMaxBurst = 15}));
  }
  return all;
}

Packet configuration_descriptors(const UsbWebcamCaps& caps, UsbSpeed speed) {
  Packet rest =
      pack(usb_interface_assoc_descriptor{.bLength = USB_DT_INTERFACE_ASSOCIATION_SIZE,
                                          .bDescriptorType = USB_DT_INTERFACE_ASSOCIATION,
                                          .bFirstInterface = control_interface,
                                          .bInterfaceCount = interface_count,
                                          .bFunctionClass = USB_CLASS_VIDEO,
                                          .bFunctionSubClass = UVC_SC_VIDEO_INTERFACE_COLLECTION});
  rest.append(interface_descriptor(control_interface, 0, UVC_SC_VIDEOCONTROL));
  rest.append(video_control_descriptors(caps));
  rest.append(interface_descriptor(streaming_interface, 1, UVC_SC_VIDEOSTREAMING));
  rest.append(video_streaming_descriptors(caps));
  rest.append(endpoint_descriptors(speed));
  return pack_with_total(
      usb_config_descriptor{.bLength = USB_DT_CONFIG_SIZE,
                            .bDescriptorType = USB_DT_CONFIG,
                            .bNumInterfaces = interface_count,
                            .bConfigurationValue = configuration_value,
                            .bmAttributes = USB_CONFIG_ATT_ONE | USB_CONFIG_ATT_SELFPOWER},
      rest);
}

/// A name from the command line may not be valid UTF-8. Its non-ASCII bytes then become '?'.
std::u16string in_utf16(std::string text) {
  try {
    return std::filesystem::path{std::u8string{text.begin(), text.end()}}.u16string();
  } catch (const std::filesystem::filesystem_error&) {
    std::ranges::replace_if(
        text, [](unsigned char byte) { return byte > 0x7f; }, '?');
    return {text.begin(), text.end()};
  }
}

Packet string_descriptor(const std::u16string& units) {
  Packet packet = Packet::of(usb_descriptor_header{
      .bLength = u8(sizeof(usb_descriptor_header) + sizeof(char16_t) * units.size()),
      .bDescriptorType = USB_DT_STRING});
  for (const char16_t unit : units) packet.word(unit);
  return packet;
}

std::optional<Packet> find_string(const UsbWebcamCaps& caps, std::uint8_t index) {
  constexpr char16_t us_english = 0x0409;
  switch (index) {
    case language_list:
      return string_descriptor({us_english});
    case maker_string:
      return string_descriptor(u"cscam");
    case name_string:
      return string_descriptor(in_utf16(caps.name));
    case serial_string:
      return string_descriptor(in_utf16(caps.serial));
    default:
      return std::nullopt;
  }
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

std::uint32_t in_100ns(camera::Interval interval) {
  return std::uint64_t{10'000'000} * interval.numerator / interval.denominator;
}

std::optional<std::uint8_t> selector_of(const UsbControl& control) {
  const auto* const known = std::ranges::find(known_controls, control.id, &KnownControl::id);
  return known == std::end(known_controls) ? std::nullopt : std::optional{known->selector};
}

std::optional<Packet> get_descriptor(const UsbWebcamCaps& caps, UsbSpeed speed, std::uint8_t type,
                                     std::uint8_t index) {
  if (type == USB_DT_STRING) return find_string(caps, index);
  if (index != 0) return std::nullopt;
  if (type == USB_DT_DEVICE) return device_descriptor(speed);
  if (type == USB_DT_CONFIG) return configuration_descriptors(caps, speed);
  if (type == USB_DT_BOS && speed == UsbSpeed::super) return bos_descriptors();
  return std::nullopt;
}

}  // namespace cscam::bridge::uvc
