// What samples mean, and how labels that a client leaves out are filled in.
// Enumerators have V4L2's values. None stands for DEFAULT: only a request can leave a label open.
#pragma once

#include <cstdint>
#include <optional>

#include "cscam/pixel/format.hpp"

namespace cscam::pixel {

/// Primaries and white point.
enum class Colorspace : std::uint8_t {
  smpte170m = 1,
  smpte240m = 2,
  rec709 = 3,
  system_m = 5,
  system_bg = 6,
  srgb = 8,
  oprgb = 9,
  bt2020 = 10,
  raw = 11,
  dci_p3 = 12,
};

enum class Transfer : std::uint8_t {
  rec709 = 1,
  srgb = 2,
  oprgb = 3,
  smpte240m = 4,
  none = 5,
  dci_p3 = 6,
  smpte2084 = 7,
};

/// `ycbcr_enc` or `hsv_enc`, which share one field in V4L2 too.
enum class Encoding : std::uint8_t {
  bt601 = 1,
  rec709 = 2,
  xv601 = 3,
  xv709 = 4,
  bt2020 = 6,
  bt2020_const_lum = 7,
  smpte240m = 8,
  hue180 = 128,
  hue256 = 129,
};

enum class Quantization : std::uint8_t { full = 1, limited = 2 };

struct Colorimetry {
  Colorspace colorspace = Colorspace::srgb;
  Transfer transfer = Transfer::srgb;
  /// For R'G'B' and grey formats it is always the colorspace's default.
  Encoding encoding = Encoding::bt601;
  Quantization quantization = Quantization::limited;
  /// Never set for a format without alpha.
  bool premultiplied = false;

  bool operator==(const Colorimetry&) const = default;
};

/// What a conversion does about the curve and the primaries.
enum class Intent : std::uint8_t {
  /// Converts them by their definitions.
  exact,
  /// Keeps what people see. Players show all ordinary SDR with the same codes, so its curves count
  /// as alike, and so do its primaries. HDR is tone-mapped to SDR, and the rest converted.
  look,
};

/// Labels as a client gives them: an empty one is V4L2's DEFAULT.
struct ColorimetryRequest {
  std::optional<Colorspace> colorspace;
  std::optional<Transfer> transfer;
  std::optional<Encoding> encoding;
  std::optional<Quantization> quantization;
  std::optional<bool> premultiplied;

  bool operator==(const ColorimetryRequest&) const = default;
};

/// The curves and primaries of ordinary SDR: those of television and of sRGB.
constexpr bool is_ordinary(Transfer transfer) {
  return transfer == Transfer::rec709 || transfer == Transfer::srgb ||
         transfer == Transfer::smpte240m;
}
constexpr bool is_ordinary(Colorspace colorspace) {
  return colorspace == Colorspace::rec709 || colorspace == Colorspace::srgb ||
         colorspace == Colorspace::smpte170m || colorspace == Colorspace::smpte240m ||
         colorspace == Colorspace::system_bg;
}

/// Whoever names the curve or the primaries gets exactly those.
constexpr Intent intent_of(const ColorimetryRequest& request) {
  return request.colorspace || request.transfer ? Intent::exact : Intent::look;
}

/// Reads V4L2's four fields. An unknown value counts as DEFAULT. The obsolete values become their
/// equals: BT878 is SMPTE 170M, SYCC is BT.601, and COLORSPACE_JPEG is sRGB with JPEG's defaults
/// spelled out.
CSCAM_PIXEL_API ColorimetryRequest request_from_v4l2(std::uint32_t colorspace,
                                                     std::uint32_t xfer_func,
                                                     std::uint32_t encoding,
                                                     std::uint32_t quantization);

/// The labels of a source: open ones take V4L2's defaults for the colorspace, itself sRGB by
/// default. Here and below, a label that the format cannot have becomes the nearest that it can,
/// and compressed formats are always sRGB, BT.601, full range.
CSCAM_PIXEL_API Colorimetry resolve_source(const PixelFormat& format,
                                           const ColorimetryRequest& request);

/// The labels of a target: open ones stay as in the source. Encoding and range carry over only
/// within one colour model; otherwise they take the target's default.
CSCAM_PIXEL_API Colorimetry resolve_target(const PixelFormat& source_format,
                                           const Colorimetry& source, const PixelFormat& format,
                                           const ColorimetryRequest& request);

/// The labels for a reader that assumes a webcam. Open ones become BT.601 limited range for Y'CbCr
/// and full range otherwise; primaries and transfer stay as in the source, except that wide-gamut,
/// linear and PQ sources become sRGB.
CSCAM_PIXEL_API Colorimetry resolve_webcam(const Colorimetry& source, const PixelFormat& format,
                                           const ColorimetryRequest& request = {});

}  // namespace cscam::pixel
