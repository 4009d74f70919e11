// V4L2's four colorimetry fields, which say what samples mean, and the rules for filling in those
// that a client leaves at DEFAULT. The enumerators have V4L2's values. There is no enumerator for
// DEFAULT: a ColorimetryRequest expresses it as an empty optional.
#pragma once

#include <cstdint>
#include <optional>

#include "cscam/pixel/format.hpp"

namespace cscam::pixel {

/// V4L2's `colorspace`: the primaries and the white point.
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

/// V4L2's `xfer_func`: the transfer function between linear light and the signal.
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

/// V4L2's `quantization`: whether samples use all codes or, as in 16 to 235, a limited range.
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

/// The rendering intent: how a conversion treats the transfer function and the primaries.
enum class Intent : std::uint8_t {
  /// Converts both as their standards define them, and clips what the target cannot hold.
  exact,
  /// The perceptual intent, which keeps the picture looking as it does in a player. Players show
  /// all ordinary SDR (see `is_ordinary`) without converting it, so its transfer functions count as
  /// equal, and so do its primaries. HDR is tone-mapped to SDR. Everything else is converted as for
  /// `exact`.
  look,
  /// Another name for `look`, as colour management calls it.
  perceptual = look,
};

/// Colorimetry as a client states it. An empty field is V4L2's DEFAULT.
struct ColorimetryRequest {
  std::optional<Colorspace> colorspace;
  std::optional<Transfer> transfer;
  std::optional<Encoding> encoding;
  std::optional<Quantization> quantization;
  std::optional<bool> premultiplied;

  bool operator==(const ColorimetryRequest&) const = default;
};

/// Whether this is "ordinary SDR": a transfer function, or primaries, of SD or HD television or of
/// sRGB. HDR, linear light and wide gamuts are not. `Intent::look` does not convert between two
/// ordinary values.
constexpr bool is_ordinary(Transfer transfer) {
  return transfer == Transfer::rec709 || transfer == Transfer::srgb ||
         transfer == Transfer::smpte240m;
}
constexpr bool is_ordinary(Colorspace colorspace) {
  return colorspace == Colorspace::rec709 || colorspace == Colorspace::srgb ||
         colorspace == Colorspace::smpte170m || colorspace == Colorspace::smpte240m ||
         colorspace == Colorspace::system_bg;
}

/// A request that names the transfer function or the primaries gets an exact conversion.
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

/// Completes a source's colorimetry. Empty fields take V4L2's defaults for the colorspace, which
/// itself defaults to sRGB. In all three `resolve` functions, a value that the format cannot have
/// becomes the nearest that it can, and compressed formats are always sRGB, BT.601, full range.
CSCAM_PIXEL_API Colorimetry resolve_source(const PixelFormat& format,
                                           const ColorimetryRequest& request);

/// Completes a target's colorimetry. Empty fields are taken from the source. Encoding and range
/// carry over only within one colour model; otherwise they take the target's default.
CSCAM_PIXEL_API Colorimetry resolve_target(const PixelFormat& source_format,
                                           const Colorimetry& source, const PixelFormat& format,
                                           const ColorimetryRequest& request);

/// Completes the colorimetry for a reader that assumes a webcam. Empty fields become BT.601 limited
/// range for Y'CbCr, and full range otherwise. Primaries and transfer function are taken from the
/// source, except that wide-gamut, linear and PQ sources become sRGB.
CSCAM_PIXEL_API Colorimetry resolve_webcam(const Colorimetry& source, const PixelFormat& format,
                                           const ColorimetryRequest& request = {});

}  // namespace cscam::pixel
