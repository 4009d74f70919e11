// The format table, frame geometry and colorimetry: the part of the rules that the library decides.
#include <algorithm>
#include <set>

#include "cscam/pixel/spec.hpp"
#include "pixel/all_values.hpp"
#include "pixel/checks.hpp"
#include "reference/describe.hpp"
#include "reference/layout.hpp"

namespace cscam::test {
namespace {

using pixel::Colorimetry;
using pixel::FrameFormat;
using pixel::parse_pixel_format;
using pixel::request_from_v4l2;
using pixel::Size;
using pixel::Strides;

FrameFormat adjusted(const char* name, Size size, Field field = Field::none, Strides strides = {}) {
  return {parse_pixel_format(name), size, {}, field, strides};
}

Colorimetry colorimetry_of(const std::string& spec) {
  return format_of("16x16," + spec).colorimetry();
}

Colorimetry delivered(const std::string& source, const char* request) {
  return trial_of("16x16," + source, request).target.colorimetry();
}

TEST_SUITE_BEGIN("formats");

TEST_CASE("the table has the formats that the reference has, and says the same of them") {
  CHECK(raw_formats().size() == reference::layouts().size());
  CHECK(pixel::pixel_formats().size() == 115);
  std::set<pixel::Fourcc> seen;
  for (const pixel::PixelFormat* format : raw_formats()) {
    const reference::Format described{pixel::to_string(format->fourcc)};
    const reference::Layout& layout = reference::layout_of(described);
    CAPTURE(pixel::to_string(format->fourcc));
    CHECK(seen.insert(format->fourcc).second);
    CHECK(pixel::find_format(format->fourcc) == format);
    CHECK(static_cast<int>(format->model) == static_cast<int>(layout.model));
    CHECK(format->subsampling.horizontal == layout.width_multiple);
    CHECK(format->subsampling.vertical == layout.block_height);
    CHECK(format->depth == std::max({layout.bits[0], layout.bits[1], layout.bits[2]}));
    CHECK(format->has_alpha == (layout.bits[reference::alpha] > 0));
    CHECK(format->memory_planes == (layout.separate_buffers ? layout.planes.size() : 1));
  }
  CHECK(pixel::find_format(pixel::fourcc("H264")) == nullptr);
}

TEST_CASE("a fourcc prints as v4l2-ctl prints it") {
  CHECK(pixel::to_string(pixel::Fourcc{V4L2_PIX_FMT_Y16}) == "Y16");
  CHECK(pixel::to_string(pixel::Fourcc{V4L2_PIX_FMT_Y16_BE}) == "Y16-BE");
  CHECK(pixel::to_string(pixel::fourcc("A\nB\033")) == "A?B?");
}

TEST_CASE("rule 2: sizes round up to the subsampling, and stay within the limits") {
  CHECK(adjusted("RGB3", {641, 481}).size() == Size{641, 481});
  CHECK(adjusted("YUYV", {641, 481}).size() == Size{642, 481});
  CHECK(adjusted("NV12", {641, 481}).size() == Size{642, 482});
  CHECK(adjusted("YUV9", {641, 481}).size() == Size{644, 484});
  CHECK(adjusted("RGGB", {0, 0}).size() == Size{2, 2});
  CHECK(adjusted("YU12", {~0U, ~0U}).size() == pixel::largest_size);
}

TEST_CASE("rule 3: the height counts a field's lines for TOP, BOTTOM and ALTERNATE") {
  for (const Field field : all_fields) {
    const bool single = field == Field::top || field == Field::bottom || field == Field::alternate;
    const FrameFormat format = adjusted("NV12", {64, 242}, field);
    CHECK(format.size().height == (single || field == Field::none ? 242 : 244));
    CHECK(format.picture_size().height == format.size().height * (single ? 2 : 1));
    CHECK(format.buffer_bytes() == 96 * format.size().height);
    CHECK(format.buffers_per_frame() == (field == Field::alternate ? 2 : 1));
  }
}

TEST_CASE("rule 4: a stride is at least the minimum, and padding is kept") {
  CHECK(adjusted("YUYV", {640, 2}).strides() == Strides{1280});
  CHECK(adjusted("YUYV", {640, 2}, Field::none, {100}).strides() == Strides{1280});
  CHECK(adjusted("RGB3", {640, 2}, Field::none, {1921}).strides() == Strides{1921});
  CHECK(adjusted("YU12", {640, 2}, Field::none, {641}).strides() == Strides{642});
  CHECK(adjusted("YUV9", {640, 4}, Field::none, {641}).frame_bytes() == 644 * 4 + 2 * 161);
  CHECK(adjusted("NV24", {640, 2}, Field::none, {700}).frame_bytes() == 700 * 2 + 1400 * 2);
  CHECK(adjusted("GREY", {8, 2}, Field::none, {~0U}).strides() == Strides{pixel::largest_stride});
}

TEST_CASE("rule 5: a raw frame's size follows from its layout") {
  const Choose choose = seeded(5);
  for (const pixel::PixelFormat* format : raw_formats()) {
    for (int round = 0; round < 20; ++round) {
      const FrameFormat frame{*format,
                              {choose(20000), choose(20000)},
                              {},
                              all_fields[choose(all_fields.size())],
                              {choose(70000), choose(70000), choose(70000)}};
      CAPTURE(pixel::to_string(frame));
      CHECK(frame.frame_bytes() == reference::frame_bytes(reference::describe(frame)));
      CHECK(frame.plane_bytes(0) <= UINT32_MAX);
      CHECK(FrameFormat{*format, frame.size(), {}, frame.field(), frame.strides()} == frame);
    }
  }
}

TEST_CASE("rule 5: a compressed format has no stride, and room for the worst case") {
  const FrameFormat format = adjusted("MJPG", {641, 480}, Field::interlaced, {2000});
  CHECK(format.strides() == Strides{});
  CHECK(format.field() == Field::none);
  CHECK(format.frame_bytes() == 656 * 480 * 6 + 2048);
  CHECK(adjusted("MJPG", {642, 480}).frame_bytes() == 656 * 480 * 4 + 2048);
}

TEST_CASE("rule 7: each plane of a multi-planar format has its own stride and size") {
  const FrameFormat format = adjusted("YM12", {64, 8}, Field::none, {0, 48, 10});
  CHECK(format.plane_count() == 3);
  CHECK(format.strides() == Strides{64, 48, 32});
  CHECK(format.plane_bytes(1) == 48 * 4);
  CHECK(adjusted("YU12", {64, 8}, Field::none, {0, 48, 10}).strides() == Strides{64});
}

TEST_CASE("rule 8: DEFAULT means what videodev2.h says, but grey is full range") {
  for (const Colorspace colorspace : all_colorspaces) {
    const int code = static_cast<int>(colorspace);
    for (const char* name : {"YUYV", "RGB3", "GREY"}) {
      const pixel::PixelFormat& format = parse_pixel_format(name);
      const Colorimetry colorimetry =
          pixel::resolve_source(format, request_from_v4l2(code, 0, 0, 0));
      CHECK(colorimetry.colorspace == colorspace);
      CHECK(colorimetry.transfer == static_cast<Transfer>(V4L2_MAP_XFER_FUNC_DEFAULT(code)));
      CHECK(colorimetry.encoding == static_cast<Encoding>(V4L2_MAP_YCBCR_ENC_DEFAULT(code)));
      CHECK((colorimetry.quantization == Quantization::limited) == (name[0] == 'Y'));
    }
  }
  CHECK(colorimetry_of("YUYV") == colorimetry_of("YUYV,srgb,bt601,limited"));
  CHECK(request_from_v4l2(99, 99, 99, 99) == pixel::ColorimetryRequest{});
}

TEST_CASE("rule 9: named colorimetry fields are delivered, and the others stay as received") {
  const std::string source = "NV12,bt2020,pq,ycbcr=709,full";
  CHECK(delivered(source, "") == colorimetry_of(source));
  CHECK(delivered(source, "YUYV,limited") == colorimetry_of("YUYV,bt2020,pq,ycbcr=709,limited"));
  CHECK(delivered(source, "bt601") == colorimetry_of("NV12,bt2020,pq,bt601,full"));
  CHECK(delivered(source, "colorspace=srgb") == colorimetry_of("NV12,srgb,pq,ycbcr=709,full"));
  CHECK(delivered(source, "xfer=709") == colorimetry_of("NV12,bt2020,ycbcr=709,full"));
}

TEST_CASE("rule 9: encoding and range carry over only within a colour model") {
  CHECK(delivered("NV12,bt709,bt601", "RGB3") == colorimetry_of("RGB3,bt709,full"));
  CHECK(delivered("RGB3,bt709", "NV12") == colorimetry_of("NV12,bt709,limited"));
  CHECK(delivered("RGB3,limited", "XR24").quantization == Quantization::limited);
  CHECK(delivered("HSV3,hsv=256", "HSV4").encoding == Encoding::hue256);
  CHECK(delivered("NV12", "HSV3,ycbcr=709").encoding == Encoding::hue180);
  CHECK(delivered("NV12,ycbcr=709", "hsv=256").encoding == Encoding::rec709);
}

TEST_CASE("rule 11: only a format with alpha is premultiplied") {
  CHECK(colorimetry_of("AR24,premul-alpha=1").premultiplied);
  CHECK(!colorimetry_of("XR24,premul-alpha=1").premultiplied);
}

TEST_CASE("rule 12: a reader that asks for nothing gets what a webcam gives") {
  const auto webcam = [](const char* source, const char* format) {
    return pixel::resolve_webcam(colorimetry_of(source), parse_pixel_format(format));
  };
  CHECK(webcam("NV12,bt709,full", "YUYV") == colorimetry_of("YUYV,bt709,bt601,limited"));
  CHECK(webcam("RGB3,470bg,limited", "BGR3") == colorimetry_of("BGR3,470bg,full"));
  for (const char* source :
       {"NV12,bt2020", "NV12,dcip3", "NV12,oprgb", "NV12,bt709,pq", "RGB3,linear"}) {
    CHECK(webcam(source, "YUYV") == colorimetry_of("YUYV,srgb"));
  }
}

TEST_CASE("rule 14: obsolete and impossible values become their nearest") {
  const auto resolved = [](std::uint32_t colorspace, std::uint32_t encoding) {
    return pixel::resolve_source(parse_pixel_format("YUYV"),
                                 request_from_v4l2(colorspace, 0, encoding, 0));
  };
  CHECK(resolved(V4L2_COLORSPACE_JPEG, 0) == colorimetry_of("YUYV,srgb,full"));
  CHECK(resolved(V4L2_COLORSPACE_BT878, 0).colorspace == Colorspace::smpte170m);
  CHECK(resolved(V4L2_COLORSPACE_REC709, V4L2_YCBCR_ENC_SYCC).encoding == Encoding::bt601);
  CHECK(colorimetry_of("YUYV,xv709,full").quantization == Quantization::limited);
  CHECK(colorimetry_of("HSV3,limited").quantization == Quantization::full);
  CHECK(delivered("NV12,bt2020,pq", "MJPG,bt709,limited") == colorimetry_of("YUYV,srgb,full"));
}

TEST_SUITE_END();

}  // namespace
}  // namespace cscam::test
