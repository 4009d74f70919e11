// Between a parsed SPEC and a frame format.
#include <fmt/format.h>

#include "cscam/pixel/spec.hpp"

namespace cscam::pixel {
namespace {

/// A driver can adjust a request and say so; a file has no way to, and would be misread.
void require_as_given(const Spec& spec, const FrameFormat& format) {
  const std::string name = to_string(format.pixel_format().fourcc);
  const auto require = [&](std::string_view key, std::uint32_t given, std::uint32_t possible) {
    if (given == possible) return;
    const std::string with_field = format.field() == Field::none
                                       ? ""
                                       : fmt::format(" with field={}", to_string(format.field()));
    throw SpecError(fmt::format("{}{} cannot have {}={}; the nearest valid value is {}", name,
                                with_field, key, given, possible));
  };
  if (spec.field && spec.field != format.field()) {
    throw SpecError(fmt::format("{} cannot have field={}; the only valid value is {}", name,
                                to_string(*spec.field), to_string(format.field())));
  }
  if (spec.width) require("width", *spec.width, format.size().width);
  if (spec.height) require("height", *spec.height, format.size().height);
  for (std::size_t plane = 0; plane < max_planes; ++plane) {
    if (spec.strides[plane] == 0) continue;
    if (plane >= format.plane_count()) {
      throw SpecError(fmt::format("{} takes at most {} bytesperline", name, format.plane_count()));
    }
    require("bytesperline", spec.strides[plane], format.strides()[plane]);
  }
}

}  // namespace

FrameFormat source_format(const Spec& spec) {
  if (!spec.pixel_format) {
    throw SpecError("the pixel format is missing; add one, such as pixelformat=YUYV");
  }
  const PixelFormat& pixels = *spec.pixel_format;
  if (!pixels.compressed && !(spec.width && spec.height)) {
    throw SpecError("raw frames do not say their size; add it, such as width=1280,height=720");
  }
  const FrameFormat format{pixels,
                           {spec.width.value_or(0), spec.height.value_or(0)},
                           resolve_source(pixels, spec.colorimetry),
                           spec.field.value_or(Field::none),
                           spec.strides};
  require_as_given(spec, format);
  return format;
}

FrameFormat target_format(const Spec& spec, const FrameFormat& source) {
  const PixelFormat& pixels = spec.pixel_format ? *spec.pixel_format : source.pixel_format();
  const Field field = spec.field.value_or(pixels.compressed ? Field::none : source.field());
  Size size = source.picture_size();
  if (field == Field::top || field == Field::bottom || field == Field::alternate) {
    size.height = (size.height + 1) / 2;
  }
  const FrameFormat format{
      pixels,
      {spec.width.value_or(size.width), spec.height.value_or(size.height)},
      resolve_target(source.pixel_format(), source.colorimetry(), pixels, spec.colorimetry),
      field,
      spec.strides};
  require_as_given(spec, format);
  return format;
}

std::string to_string(const FrameFormat& format) {
  const PixelFormat& pixels = format.pixel_format();
  const Colorimetry& colorimetry = format.colorimetry();
  std::string text =
      fmt::format("width={},height={},pixelformat={},colorspace={},xfer={}", format.size().width,
                  format.size().height, to_string(pixels.fourcc), to_string(colorimetry.colorspace),
                  to_string(colorimetry.transfer));
  if (pixels.model == ColourModel::ycbcr)
    text.append(",ycbcr=").append(to_string(colorimetry.encoding));
  if (pixels.model == ColourModel::hsv)
    text.append(",hsv=").append(to_string(colorimetry.encoding));
  text.append(",quantization=").append(to_string(colorimetry.quantization));
  if (colorimetry.premultiplied) text += ",premul-alpha=1";
  if (format.field() != Field::none) text.append(",field=").append(to_string(format.field()));
  for (std::size_t plane = 0; format.padded() && plane < format.plane_count(); ++plane) {
    text += fmt::format(",bytesperline={}", format.strides()[plane]);
  }
  return text;
}

}  // namespace cscam::pixel
