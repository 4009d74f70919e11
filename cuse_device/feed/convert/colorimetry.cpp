#include "feed/convert/colorimetry.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <string_view>

#include "cscam/pixel/plan.hpp"
#include "cscam/pixel/spec.hpp"
#include "feed/convert/profile.hpp"
#include "videodev/definition.hpp"

namespace cscam::feed {
namespace {

using pixel::Colorspace;
using pixel::Encoding;
using pixel::Transfer;

template <class Tag, class Value>
struct Row {
  Tag tag;
  Value value;
  /// V4L2 has no exact match, and this value is the nearest.
  bool inexact = false;
};

// Only HDR in Display P3 comes here. It differs from DCI-P3 only in its white, and the camera maps
// white to white.
constexpr Row<AVColorPrimaries, Colorspace> primaries_rows[] = {
    {AVCOL_PRI_BT709, Colorspace::rec709},        {AVCOL_PRI_BT470M, Colorspace::system_m},
    {AVCOL_PRI_BT470BG, Colorspace::system_bg},   {AVCOL_PRI_SMPTE170M, Colorspace::smpte170m},
    {AVCOL_PRI_SMPTE240M, Colorspace::smpte240m}, {AVCOL_PRI_BT2020, Colorspace::bt2020},
    {AVCOL_PRI_SMPTE431, Colorspace::dci_p3},     {AVCOL_PRI_SMPTE432, Colorspace::dci_p3},
    {AVCOL_PRI_EBU3213, Colorspace::system_bg},   {AVCOL_PRI_FILM, Colorspace::system_m, true},
};

// Players show the two gammas of analogue television, which PNG files state too, as ordinary SDR.
constexpr Row<AVColorTransferCharacteristic, Transfer> transfer_rows[] = {
    {AVCOL_TRC_BT709, Transfer::rec709},        {AVCOL_TRC_SMPTE170M, Transfer::rec709},
    {AVCOL_TRC_BT2020_10, Transfer::rec709},    {AVCOL_TRC_BT2020_12, Transfer::rec709},
    {AVCOL_TRC_BT1361_ECG, Transfer::rec709},   {AVCOL_TRC_IEC61966_2_4, Transfer::rec709},
    {AVCOL_TRC_IEC61966_2_1, Transfer::srgb},   {AVCOL_TRC_GAMMA22, Transfer::srgb},
    {AVCOL_TRC_SMPTE240M, Transfer::smpte240m}, {AVCOL_TRC_LINEAR, Transfer::none},
    {AVCOL_TRC_SMPTE2084, Transfer::smpte2084}, {AVCOL_TRC_SMPTE428, Transfer::dci_p3},
    {AVCOL_TRC_GAMMA28, Transfer::rec709},      {AVCOL_TRC_ARIB_STD_B67, Transfer::smpte2084},
};

constexpr Row<AVColorSpace, Encoding> matrix_rows[] = {
    {AVCOL_SPC_BT709, Encoding::rec709},      {AVCOL_SPC_BT470BG, Encoding::bt601},
    {AVCOL_SPC_SMPTE170M, Encoding::bt601},   {AVCOL_SPC_SMPTE240M, Encoding::smpte240m},
    {AVCOL_SPC_BT2020_NCL, Encoding::bt2020}, {AVCOL_SPC_BT2020_CL, Encoding::bt2020_const_lum},
    {AVCOL_SPC_FCC, Encoding::bt601, true},
};

/// Returns V4L2's value for a tag, or `guess` if the tag has no row. `name` is FFmpeg's name for
/// it.
template <class Tag, class Value, std::size_t count>
Value translate(const Row<Tag, Value> (&rows)[count], Tag tag, const char* name,
                std::string_view kind, Value guess, std::vector<std::string>& warnings) {
  Row<Tag, Value> found{tag, guess, true};
  for (const auto& row : rows) {
    if (row.tag == tag) found = row;
  }
  const std::string_view shown = name ? name : "unknown";
  if (found.inexact && shown != "unknown" && shown != "reserved") {
    warnings.push_back(
        fmt::format("V4L2 has no label for the {} '{}'; it goes as '{}', so colours will be off",
                    kind, shown, pixel::to_string(found.value)));
  }
  return found.value;
}

bool high_definition(const AVFrame& frame) {
  return videodev::is_high_definition(
      {static_cast<std::uint32_t>(frame.width), static_cast<std::uint32_t>(frame.height)});
}

bool is_hdr(const AVFrame& frame) {
  return frame.color_trc == AVCOL_TRC_SMPTE2084 || frame.color_trc == AVCOL_TRC_ARIB_STD_B67;
}

/// The profile that SDR colours must be converted from, if any.
std::vector<std::uint8_t> profile_of(const DecodedFrame& decoded,
                                     std::vector<std::string>& warnings) {
  const AVFrame& frame = *decoded.frame;
  if (is_hdr(frame)) return {};
  if (!decoded.profile.empty()) {
    const ProfileKind kind = kind_of(decoded.profile);
    if (kind == ProfileKind::unusable) {
      warnings.emplace_back(
          "its ICC profile is damaged, or is for neither RGB nor grey, so colours may be off");
    } else if (kind == ProfileKind::srgb) {
      return {};
    } else {
      return {decoded.profile.begin(), decoded.profile.end()};
    }
  }
  return frame.color_primaries == AVCOL_PRI_SMPTE432
             ? display_p3_profile(frame.color_trc == AVCOL_TRC_LINEAR)
             : std::vector<std::uint8_t>{};
}

Colorspace guess_primaries(const AVFrame& frame) {
  if (frame.colorspace == AVCOL_SPC_BT2020_NCL || frame.colorspace == AVCOL_SPC_BT2020_CL ||
      is_hdr(frame))
    return Colorspace::bt2020;
  if (frame.colorspace == AVCOL_SPC_BT709 || high_definition(frame)) return Colorspace::rec709;
  if (frame.height == 576) return Colorspace::system_bg;
  return frame.height == 480 || frame.height == 486 ? Colorspace::smpte170m : Colorspace::rec709;
}

}  // namespace

SourceColour source_colour_of(const DecodedFrame& decoded) {
  const AVFrame& frame = *decoded.frame;
  const bool is_picture = decoded.is_picture;
  const AVPixFmtDescriptor& layout = descriptor_of(frame.format);
  const bool rgb = (layout.flags & (AV_PIX_FMT_FLAG_RGB | AV_PIX_FMT_FLAG_PAL)) != 0;
  const bool ycbcr = !rgb && layout.nb_components >= 3;
  const bool srgb = (is_picture || rgb) && !is_hdr(frame);

  SourceColour result{.hlg = frame.color_trc == AVCOL_TRC_ARIB_STD_B67};
  result.profile = profile_of(decoded, result.warnings);
  if (frame.color_trc == AVCOL_TRC_SMPTE2084 && decoded.peak)
    result.peak = std::min(*decoded.peak, pixel::Content::highest_peak);
  pixel::Colorimetry& colour = result.colorimetry;
  if (result.profile.empty()) {
    colour.colorspace = translate(
        primaries_rows, frame.color_primaries, av_color_primaries_name(frame.color_primaries),
        "primaries", srgb ? Colorspace::rec709 : guess_primaries(frame), result.warnings);
    colour.transfer =
        translate(transfer_rows, frame.color_trc, av_color_transfer_name(frame.color_trc),
                  "transfer function", srgb ? Transfer::srgb : Transfer::rec709, result.warnings);
  }
  if (colour.colorspace == Colorspace::rec709 && colour.transfer == Transfer::srgb)
    colour.colorspace = Colorspace::srgb;

  if (colour.colorspace == Colorspace::bt2020) {
    colour.encoding = Encoding::bt2020;
  } else if (!is_picture && high_definition(frame)) {
    colour.encoding = Encoding::rec709;
  } else {
    colour.encoding = Encoding::bt601;
  }
  if (ycbcr) {
    colour.encoding =
        translate(matrix_rows, frame.colorspace, av_color_space_name(frame.colorspace), "matrix",
                  colour.encoding, result.warnings);
  }

  if (result.hlg && colour.encoding == Encoding::bt2020_const_lum)
    colour.encoding = Encoding::bt2020;

  const bool full_by_default = !ycbcr || std::string_view{layout.name}.starts_with("yuvj");
  const bool full = rgb || frame.color_range == AVCOL_RANGE_JPEG ||
                    (frame.color_range != AVCOL_RANGE_MPEG && full_by_default);
  colour.quantization = full ? pixel::Quantization::full : pixel::Quantization::limited;

  if (frame.color_trc == AVCOL_TRC_IEC61966_2_4 && !full) {
    if (colour.encoding == Encoding::bt601) colour.encoding = Encoding::xv601;
    if (colour.encoding == Encoding::rec709) colour.encoding = Encoding::xv709;
  }
  return result;
}

}  // namespace cscam::feed
