// The rules are those of docs/formats-and-colour.md.
#include "steps.hpp"

namespace cscam::test {
namespace {

v4l2::Settings multi_planar() {
  return {.planes = v4l2::Planes::multi};
}

TEST_CASE("rule 1: TRY_FMT and S_FMT adjust, and fail only for a wrong type or a busy queue") {
  Rig rig;
  for (const Role role : {Role::capture, Role::input}) {
    File file{rig, role};
    v4l2_format format;
    std::memset(&format, 0xff, sizeof format);
    CHECK(file.ioctl(VIDIOC_TRY_FMT, format) == EINVAL);
    format.type = file.type;
    REQUIRE(file.ioctl(VIDIOC_TRY_FMT, format) == 0);
    CHECK(format.fmt.pix.pixelformat == V4L2_PIX_FMT_YUYV);
    CHECK(format.fmt.pix.width <= 8192);
    CHECK(format.fmt.pix.bytesperline <= 65536);

    set(file, pix(V4L2_PIX_FMT_NV12));
    REQUIRE(file.ioctl(VIDIOC_REQBUFS, buffers(file, 1)) == 0);
    CHECK(file.ioctl(VIDIOC_S_FMT, format) == EBUSY);
    CHECK(file.ioctl(VIDIOC_TRY_FMT, format) == 0);
    CHECK(get(file).pixelformat == V4L2_PIX_FMT_NV12);
  }
}

TEST_CASE("rule 2: sizes are rounded up to the subsampling, and kept within the limit") {
  Rig rig{{.limits = {.size = {1001, 801}}}};
  File file{rig, Role::capture};
  const auto size = [&](std::uint32_t fourcc, std::uint32_t width, std::uint32_t height) {
    const v4l2_pix_format reply = attempt(file, pix(fourcc, width, height));
    return pixel::Size{reply.width, reply.height};
  };
  CHECK(size(V4L2_PIX_FMT_RGB24, 33, 17) == pixel::Size{33, 17});
  CHECK(size(V4L2_PIX_FMT_YUYV, 33, 17) == pixel::Size{34, 17});
  CHECK(size(V4L2_PIX_FMT_NV12, 33, 17) == pixel::Size{34, 18});
  CHECK(size(V4L2_PIX_FMT_YUV410, 33, 17) == pixel::Size{36, 20});
  CHECK(size(V4L2_PIX_FMT_NV12, 1001, 801) == pixel::Size{1000, 800});
  CHECK(size(V4L2_PIX_FMT_NV12, 5000, 480) == pixel::Size{1000, 480});
  for (const std::uint32_t side : {1002U, 9000U, 16385U, UINT32_MAX})
    CHECK(size(V4L2_PIX_FMT_NV12, side, side) == pixel::Size{1000, 800});
  CHECK(size(V4L2_PIX_FMT_NV12, 1, 0) == pixel::Size{2, 2});
  // The two that v4l2-compliance tries.
  CHECK(size(V4L2_PIX_FMT_NV12, 1, 1) == pixel::Size{160, 120});
  CHECK(size(V4L2_PIX_FMT_NV12, 16384, 16384) == pixel::Size{1000, 720});
}

TEST_CASE("rule 3: a single field's height counts its own lines, and ANY is never returned") {
  Rig rig;
  File file{rig, Role::capture};
  CHECK(attempt(file, pix(V4L2_PIX_FMT_YUYV)).field == V4L2_FIELD_NONE);
  for (std::uint32_t field = V4L2_FIELD_NONE; field <= V4L2_FIELD_INTERLACED_BT; ++field) {
    v4l2_pix_format wanted = pix(V4L2_PIX_FMT_YUYV, 64, 24);
    wanted.field = field;
    const v4l2_pix_format reply = set(file, wanted);
    CHECK(reply.field == field);
    CHECK(reply.sizeimage == 64 * 2 * 24);
    File later{rig, Role::capture};
    CHECK(get(later).height == (V4L2_FIELD_HAS_BOTH(field) || field == V4L2_FIELD_NONE ? 24 : 48));
  }
}

TEST_CASE("rule 4: strides are at least the minimum, and padding is honoured") {
  Rig rig{{.limits = {.stride = 1000}}};
  File file{rig, Role::capture};
  const auto with_stride = [&](std::uint32_t stride) {
    v4l2_pix_format wanted = pix(V4L2_PIX_FMT_YUV420);
    wanted.bytesperline = stride;
    return attempt(file, wanted);
  };
  CHECK(with_stride(0).bytesperline == 64);
  CHECK(with_stride(10).bytesperline == 64);
  CHECK(with_stride(101).bytesperline == 102);
  CHECK(with_stride(101).sizeimage == 102 * 48 + 2 * 51 * 24);
  CHECK(with_stride(5000).bytesperline <= 1000);
}

TEST_CASE("rule 4: a producer's padding never reaches a reader of the same format") {
  Rig rig;
  v4l2_pix_format padded = pix(V4L2_PIX_FMT_YUYV, 4, 2);
  padded.bytesperline = 16;
  const Producer producer{rig, padded};
  File reader{rig, Role::capture};
  set(reader, padded);
  start(reader, 1, 1);
  const Bytes& frame = contents(reader, dequeue(reader));
  CHECK(std::ranges::count(frame, 100) == 16);
  CHECK(std::ranges::count(frame, 0) == 16);
}

TEST_CASE(
    "rule 5: sizeimage is ours for raw formats, and may be the client's for compressed ones") {
  Rig rig;
  File reader{rig, Role::capture};
  v4l2_pix_format wanted = pix(V4L2_PIX_FMT_YUYV, 640, 480);
  wanted.sizeimage = 200'000;
  CHECK(attempt(reader, wanted).sizeimage == 640 * 480 * 2);
  wanted.pixelformat = V4L2_PIX_FMT_MJPEG;
  wanted.bytesperline = 640;
  CHECK(attempt(reader, wanted).sizeimage == 200'000);
  CHECK(attempt(reader, wanted).bytesperline == 0);
  const std::uint32_t worst = attempt(reader, pix(V4L2_PIX_FMT_MJPEG, 640, 480)).sizeimage;
  CHECK(worst > 640 * 480);
  wanted.sizeimage = 0xffffffff;
  CHECK(attempt(reader, wanted).sizeimage == worst);

  File producer{rig, Role::input};
  const v4l2_pix_format unstated = attempt(producer, pix(V4L2_PIX_FMT_MJPEG, 0, 0));
  CHECK(unstated.width > 0);
  CHECK(unstated.sizeimage > 3840 * 2160);
  for (File* file : {&reader, &producer}) {
    const v4l2_pix_format tiny = attempt(*file, pix(V4L2_PIX_FMT_MJPEG, 8, 4));
    CHECK(attempt(*file, tiny).sizeimage == tiny.sizeimage);
  }
}

TEST_CASE("rule 6: without the magic the extended fields count as zero") {
  Rig rig;
  File file{rig, Role::capture};
  v4l2_pix_format wanted = with_csc(pix(V4L2_PIX_FMT_YUYV), hd_full);
  wanted.priv = 0;
  const v4l2_pix_format reply = attempt(file, wanted);
  CHECK(reply.priv == V4L2_PIX_FMT_PRIV_MAGIC);
  CHECK(reply.flags == 0);
  CHECK(colorimetry_of(reply) == webcam);
  v4l2_capability capability{};
  REQUIRE(file.ioctl(VIDIOC_QUERYCAP, capability) == 0);
  CHECK((capability.device_caps & V4L2_CAP_EXT_PIX_FORMAT) != 0);
}

TEST_CASE("rule 7: the multi-planar API takes both kinds of fourcc") {
  Rig rig{multi_planar()};
  File file{rig, Role::capture};
  v4l2_format format;
  std::memset(&format, 0xff, sizeof format);
  format.type = file.type;
  v4l2_pix_format_mplane& reply = format.fmt.pix_mp;
  reply.width = 64;
  reply.height = 48;
  reply.pixelformat = V4L2_PIX_FMT_NV12M;
  reply.plane_fmt[0].bytesperline = 0;
  reply.plane_fmt[1].bytesperline = 128;
  reply.quantization = V4L2_QUANTIZATION_FULL_RANGE;
  REQUIRE(file.ioctl(VIDIOC_TRY_FMT, format) == 0);
  CHECK(reply.num_planes == 2);
  CHECK(+reply.plane_fmt[0].sizeimage == 64 * 48);
  CHECK(+reply.plane_fmt[1].sizeimage == 128 * 24);
  CHECK(+reply.plane_fmt[2].sizeimage == 0);
  CHECK(+reply.plane_fmt[1].reserved[5] == 0);
  CHECK(reply.reserved[6] == 0);
  CHECK(reply.quantization == V4L2_QUANTIZATION_FULL_RANGE);
  reply.pixelformat = V4L2_PIX_FMT_NV12;
  REQUIRE(file.ioctl(VIDIOC_TRY_FMT, format) == 0);
  CHECK(reply.num_planes == 1);

  Rig single;
  File plain{single, Role::capture};
  CHECK(attempt(plain, pix(V4L2_PIX_FMT_NV12M)).pixelformat == V4L2_PIX_FMT_YUYV);
  CHECK_THROWS(Rig{{.formats = {pixel::find_format(pixel::fourcc("NM12"))}}});
}

TEST_CASE("rule 8: a producer states the colorimetry, and SET_CSC is ignored") {
  Rig rig;
  File file{rig, Role::input};
  CHECK(colorimetry_of(get(file)) == webcam);
  const v4l2_pix_format reply =
      attempt(file, with_csc(pix(V4L2_PIX_FMT_NV12), {V4L2_COLORSPACE_BT2020}));
  CHECK(reply.flags == 0);
  CHECK(colorimetry_of(reply) == Colorimetry{V4L2_COLORSPACE_BT2020, V4L2_XFER_FUNC_709,
                                             V4L2_YCBCR_ENC_BT2020, V4L2_QUANTIZATION_LIM_RANGE});
}

TEST_CASE("rule 9: SET_CSC changes what it names and leaves the rest as received") {
  Rig rig;
  const Producer producer{rig, with_colorimetry(pix(V4L2_PIX_FMT_YUYV), hd_full)};
  File file{rig, Role::capture};
  const auto answer = [&](std::uint32_t fourcc, const Colorimetry& colorimetry) {
    return colorimetry_of(attempt(file, with_csc(pix(fourcc), colorimetry)));
  };
  CHECK(answer(V4L2_PIX_FMT_NV12, {}) == hd_full);
  CHECK(answer(V4L2_PIX_FMT_NV12, webcam) == webcam);
  CHECK(answer(V4L2_PIX_FMT_NV12, {.quantization = V4L2_QUANTIZATION_LIM_RANGE}) ==
        Colorimetry{V4L2_COLORSPACE_REC709, V4L2_XFER_FUNC_709, V4L2_YCBCR_ENC_709,
                    V4L2_QUANTIZATION_LIM_RANGE});
  CHECK(answer(V4L2_PIX_FMT_HSV24, {.encoding = V4L2_YCBCR_ENC_709}).encoding == V4L2_HSV_ENC_180);
  CHECK(answer(V4L2_PIX_FMT_NV12, {.encoding = V4L2_HSV_ENC_256}) == hd_full);
}

TEST_CASE("rule 10: each CSC flag of ENUM_FMT is set exactly where the request is honoured") {
  Rig rig{multi_planar()};
  File file{rig, Role::capture};
  v4l2_fmtdesc entry{.type = file.type};
  for (; file.ioctl(VIDIOC_ENUM_FMT, entry) == 0; ++entry.index) {
    CAPTURE(pixel::to_string(pixel::Fourcc{entry.pixelformat}));
    const auto reply = [&](const Colorimetry& colorimetry) {
      v4l2_format format{.type = file.type, .fmt = {.pix_mp = {}}};
      v4l2_pix_format_mplane& mplane = format.fmt.pix_mp;
      mplane.pixelformat = entry.pixelformat;
      mplane.flags = V4L2_PIX_FMT_FLAG_SET_CSC;
      mplane.colorspace = colorimetry.colorspace;
      mplane.xfer_func = colorimetry.transfer;
      mplane.ycbcr_enc = colorimetry.encoding;
      mplane.quantization = colorimetry.quantization;
      REQUIRE(file.ioctl(VIDIOC_TRY_FMT, format) == 0);
      return Colorimetry{mplane.colorspace, mplane.xfer_func, mplane.ycbcr_enc,
                         mplane.quantization};
    };
    const auto honoured = [&](std::uint32_t Colorimetry::*field, std::uint32_t value) {
      Colorimetry colorimetry;
      colorimetry.*field = value;
      return reply(colorimetry).*field == value;
    };
    const auto flagged = [&](std::uint32_t flag) { return (entry.flags & flag) != 0; };
    CHECK(flagged(V4L2_FMT_FLAG_CSC_COLORSPACE) ==
          honoured(&Colorimetry::colorspace, V4L2_COLORSPACE_OPRGB));
    CHECK(flagged(V4L2_FMT_FLAG_CSC_XFER_FUNC) ==
          honoured(&Colorimetry::transfer, V4L2_XFER_FUNC_SMPTE2084));
    CHECK(flagged(V4L2_FMT_FLAG_CSC_YCBCR_ENC) ==
          (honoured(&Colorimetry::encoding, V4L2_HSV_ENC_256) ||
           honoured(&Colorimetry::encoding, V4L2_YCBCR_ENC_709)));
    CHECK(flagged(V4L2_FMT_FLAG_CSC_QUANTIZATION) ==
          honoured(&Colorimetry::quantization, V4L2_QUANTIZATION_LIM_RANGE));
  }
  CHECK(entry.index == pixel::pixel_formats().size());

  File input{rig, Role::input};
  entry = {.type = input.type};
  REQUIRE(input.ioctl(VIDIOC_ENUM_FMT, entry) == 0);
  CHECK(entry.flags == 0);
}

TEST_CASE("rule 11: PREMUL_ALPHA is honoured on both nodes") {
  Rig rig;
  v4l2_pix_format premultiplied = pix(V4L2_PIX_FMT_RGBA32, 2, 2);
  premultiplied.flags = V4L2_PIX_FMT_FLAG_PREMUL_ALPHA;
  File producer{rig, Role::input};
  CHECK(attempt(producer, premultiplied).flags == V4L2_PIX_FMT_FLAG_PREMUL_ALPHA);
  set(producer, pix(V4L2_PIX_FMT_RGBA32, 2, 2));
  for (int i = 0; i < 4; ++i) write(producer, {128, 192, 255, 128});
  File reader{rig, Role::capture};
  CHECK(set(reader, premultiplied).flags == V4L2_PIX_FMT_FLAG_PREMUL_ALPHA);
  start(reader, 1, 1);
  const Bytes& frame = contents(reader, dequeue(reader));
  CHECK(Bytes(frame.begin(), frame.begin() + 4) == Bytes{64, 96, 128, 128});
  premultiplied.pixelformat = V4L2_PIX_FMT_RGB24;
  CHECK(attempt(reader, premultiplied).flags == 0);
}

TEST_CASE("rule 12: without SET_CSC a reader gets a webcam's colorimetry, unless told otherwise") {
  const auto plain_reader = [](const v4l2::Settings& settings, const Colorimetry& source,
                               const v4l2_pix_format& wanted = pix(V4L2_PIX_FMT_NV12)) {
    Rig rig{settings};
    const Producer producer{rig, with_colorimetry(pix(V4L2_PIX_FMT_YUYV), source)};
    File file{rig, Role::capture};
    return colorimetry_of(attempt(file, wanted));
  };
  const Colorimetry hd_webcam{V4L2_COLORSPACE_REC709, V4L2_XFER_FUNC_709, V4L2_YCBCR_ENC_601,
                              V4L2_QUANTIZATION_LIM_RANGE};
  CHECK(plain_reader({}, hd_full) == hd_webcam);
  CHECK(plain_reader({}, {V4L2_COLORSPACE_BT2020, V4L2_XFER_FUNC_SMPTE2084}) == webcam);
  CHECK(plain_reader({.default_colour_from_source = true}, hd_full) == hd_full);

  const v4l2::Settings limited{.default_colour =
                                   pixel::parse_spec("ycbcr=709,quantization=lim-range")};
  CHECK(plain_reader(limited, hd_full).encoding == V4L2_YCBCR_ENC_709);
  CHECK(plain_reader(limited, hd_full, pix(V4L2_PIX_FMT_RGB24)).quantization ==
        V4L2_QUANTIZATION_FULL_RANGE);

  const v4l2_pix_format unflagged = with_colorimetry(pix(V4L2_PIX_FMT_NV12), hd_full);
  CHECK(plain_reader({}, webcam, unflagged) == webcam);
  CHECK(plain_reader({.implicit_csc = true}, webcam, unflagged) == hd_full);
  CHECK(plain_reader({.implicit_csc = true}, hd_full) == hd_webcam);
}

TEST_CASE("rule 13: a reply's colorimetry holds, whatever producers come and go") {
  Rig rig;
  File reader{rig, Role::capture};
  CHECK(colorimetry_of(set(reader, with_csc(pix(V4L2_PIX_FMT_YUYV)))) == webcam);
  File producer{rig, Role::input};
  Colorimetry full = webcam;
  full.quantization = V4L2_QUANTIZATION_FULL_RANGE;
  set(producer, with_colorimetry(pix(V4L2_PIX_FMT_YUYV), full));
  for (int i = 0; i < 64 * 48; ++i) write(producer, {255, 128});
  start(reader, 1, 1);
  CHECK(contents(reader, dequeue(reader))[0] == 235);
  CHECK(colorimetry_of(get(reader)) == webcam);
}

TEST_CASE("rule 14: shorthands and impossible colorimetry are answered with true values") {
  Rig rig;
  for (const Role role : {Role::capture, Role::input}) {
    File file{rig, role};
    const auto answer = [&](std::uint32_t fourcc, const Colorimetry& colorimetry) {
      return colorimetry_of(attempt(file, with_csc(pix(fourcc), colorimetry)));
    };
    CHECK(answer(V4L2_PIX_FMT_YUYV, {V4L2_COLORSPACE_JPEG}) ==
          Colorimetry{V4L2_COLORSPACE_SRGB, V4L2_XFER_FUNC_SRGB, V4L2_YCBCR_ENC_601,
                      V4L2_QUANTIZATION_FULL_RANGE});
    CHECK(answer(V4L2_PIX_FMT_YUYV, {V4L2_COLORSPACE_BT878}).colorspace != V4L2_COLORSPACE_BT878);
    CHECK(answer(V4L2_PIX_FMT_YUYV, {0, 0, V4L2_YCBCR_ENC_XV709, V4L2_QUANTIZATION_FULL_RANGE})
              .quantization == V4L2_QUANTIZATION_LIM_RANGE);
    CHECK(answer(V4L2_PIX_FMT_HSV32, {.quantization = V4L2_QUANTIZATION_LIM_RANGE}).quantization ==
          V4L2_QUANTIZATION_FULL_RANGE);
  }
}

}  // namespace
}  // namespace cscam::test
