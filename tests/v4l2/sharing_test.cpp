// What handles, processes and later clients do and do not share.
#include <optional>

#include "steps.hpp"
#include "videodev/content.hpp"

namespace cscam::test {
namespace {

v4l2_fract rate(File& file, std::uint32_t code, v4l2_fract wanted = {}) {
  v4l2_streamparm parameters{.type = file.type, .parm = {.capture = {.timeperframe = wanted}}};
  REQUIRE(file.ioctl(code, parameters) == 0);
  return parameters.parm.capture.timeperframe;
}

TEST_CASE("the handles of a process share a format and a queue; other processes have their own") {
  Rig rig;
  File first{rig, Role::capture};
  File sibling{rig, Role::capture, first.id};
  File stranger{rig, Role::capture};
  set(first, pix(V4L2_PIX_FMT_NV12));
  CHECK(get(sibling).pixelformat == V4L2_PIX_FMT_NV12);
  CHECK(get(stranger).pixelformat == V4L2_PIX_FMT_YUYV);
  start(first, 2, 2);
  CHECK(sibling.ioctl(VIDIOC_REQBUFS, buffers(sibling, 0)) == EBUSY);
  CHECK(sibling.ioctl(VIDIOC_DQBUF, buffer(sibling)) == EBUSY);
  CHECK(switch_stream(sibling, VIDIOC_STREAMOFF) == EBUSY);
  set(stranger, pix(V4L2_PIX_FMT_RGB24));
  start(stranger, 2, 2);
  CHECK(dequeue(stranger).bytesused == 64 * 48 * 3);
  CHECK(dequeue(first).bytesused == 64 * 48 * 3 / 2);
  first.handle.reset();
  CHECK(sibling.ioctl(VIDIOC_REQBUFS, buffers(sibling, 1)) == 0);
}

TEST_CASE("a priority binds the handles of its own process only") {
  Rig rig;
  File high{rig, Role::capture};
  File sibling{rig, Role::capture, high.id};
  File stranger{rig, Role::capture};
  CHECK(high.ioctl(VIDIOC_S_PRIORITY, std::uint32_t{9}) == EINVAL);
  REQUIRE(high.ioctl(VIDIOC_S_PRIORITY, std::uint32_t{V4L2_PRIORITY_RECORD}) == 0);
  CHECK(sibling.ioctl(VIDIOC_S_INPUT, 0) == EBUSY);
  CHECK(stranger.ioctl(VIDIOC_S_INPUT, 0) == 0);
  high.handle.reset();
  CHECK(sibling.ioctl(VIDIOC_S_INPUT, 0) == 0);
}

TEST_CASE("a reader starts with the producer's size until someone sets another") {
  Rig rig;
  const auto default_width = [&] {
    File file{rig, Role::capture};
    return get(file).width;
  };
  const auto reader_sets = [&](std::uint32_t width, std::uint32_t height) {
    File file{rig, Role::capture};
    set(file, pix(V4L2_PIX_FMT_NV12, width, height));
  };
  std::optional<Producer> producer{std::in_place, rig, pix(V4L2_PIX_FMT_YUYV, 96, 64)};
  CHECK(default_width() == 96);
  reader_sets(96, 64);
  producer.emplace(rig, pix(V4L2_PIX_FMT_YUYV, 128, 64));
  CHECK(default_width() == 128);
  reader_sets(32, 32);
  producer.emplace(rig, pix(V4L2_PIX_FMT_YUYV, 96, 64));
  CHECK(default_width() == 32);
}

TEST_CASE("a SET_CSC request or a rate becomes the default only if its client never streamed") {
  Rig rig;
  const auto visit = [&](const Colorimetry& colorimetry, v4l2_fract interval, bool streams) {
    File file{rig, Role::capture};
    set(file, with_csc(pix(V4L2_PIX_FMT_YUYV), colorimetry));
    rate(file, VIDIOC_S_PARM, interval);
    if (streams) start(file, 1, 1);
  };
  const auto later = [&](std::uint32_t fourcc) {
    File file{rig, Role::capture};
    return std::pair{colorimetry_of(set(file, pix(fourcc))), rate(file, VIDIOC_G_PARM).denominator};
  };
  visit(hd_full, {1, 5}, true);
  CHECK(later(V4L2_PIX_FMT_NV12) == std::pair{webcam, 30U});
  visit(hd_full, {1, 5}, false);
  CHECK(later(V4L2_PIX_FMT_NV12) == std::pair{hd_full, 5U});
  visit(webcam, {}, false);
  CHECK(later(V4L2_PIX_FMT_RGB24).first.quantization == V4L2_QUANTIZATION_FULL_RANGE);
  visit(hd_full, {}, false);
  visit({}, {}, false);
  CHECK(later(V4L2_PIX_FMT_NV12) == std::pair{webcam, 30U});
}

TEST_CASE("a producer that edits G_FMT's reply, as ffmpeg does, is understood") {
  Rig rig;
  const auto like_ffmpeg = [&](std::uint32_t fourcc, std::uint32_t width, std::uint32_t bytes) {
    File file{rig, Role::input};
    v4l2_pix_format format = get(file);
    format.width = width;
    format.height = 48;
    format.pixelformat = fourcc;
    format.sizeimage = bytes;
    format = set(file, format);
    write(file, Bytes(bytes));
    return format;
  };
  {
    v4l2_pix_format padded = with_colorimetry(pix(V4L2_PIX_FMT_YUYV, 1920, 48), hd_full);
    padded.bytesperline = 4096;
    const Producer earlier{rig, padded};
    REQUIRE(earlier.format.bytesperline == 4096);
  }
  const v4l2_pix_format yuv = like_ffmpeg(V4L2_PIX_FMT_YUV420, 640, 640 * 48 * 3 / 2);
  CHECK(yuv.bytesperline == 640);
  CHECK(colorimetry_of(yuv) == webcam);
  CHECK(like_ffmpeg(V4L2_PIX_FMT_RGB24, 64, 64 * 48 * 3).quantization ==
        V4L2_QUANTIZATION_FULL_RANGE);
  CHECK(colorimetry_of(like_ffmpeg(V4L2_PIX_FMT_NV12, 64, 64 * 48 * 3 / 2)) == webcam);
  CHECK(like_ffmpeg(V4L2_PIX_FMT_GREY, 64, 64 * 48).quantization == V4L2_QUANTIZATION_FULL_RANGE);
}

TEST_CASE("a producer may still state limited-range R'G'B', and --input-colour sets the offer") {
  Rig rig{{.input_colour = pixel::parse_spec("colorspace=rec709,quantization=full-range")}};
  File file{rig, Role::input};
  CHECK(colorimetry_of(get(file)) == hd_full);
  CHECK(colorimetry_of(attempt(file, with_colorimetry(pix(V4L2_PIX_FMT_RGB24), webcam))) == webcam);
}

TEST_CASE(
    "a probe that reuses each reply, as GStreamer's does, finds each colorspace's colorimetry") {
  Rig rig;
  File file{rig, Role::input};
  file.caller.own_signature = {v4l2::AppSignature::Kind::library, "libgstvideo4linux2.so"};
  v4l2_pix_format format = attempt(file, pix(V4L2_PIX_FMT_NV12));
  const auto probe = [&](std::uint32_t colorspace) {
    format.colorspace = colorspace;
    return colorimetry_of(format = attempt(file, format));
  };
  CHECK(probe(V4L2_COLORSPACE_REC709).encoding == V4L2_YCBCR_ENC_709);
  CHECK(probe(V4L2_COLORSPACE_JPEG).quantization == V4L2_QUANTIZATION_FULL_RANGE);
  CHECK(probe(V4L2_COLORSPACE_SRGB).quantization == V4L2_QUANTIZATION_FULL_RANGE);
  CHECK(probe(V4L2_COLORSPACE_BT2020) == Colorimetry{V4L2_COLORSPACE_BT2020, V4L2_XFER_FUNC_709,
                                                     V4L2_YCBCR_ENC_BT2020,
                                                     V4L2_QUANTIZATION_LIM_RANGE});
  format = attempt(file, with_colorimetry(pix(V4L2_PIX_FMT_NV12), hd_full));
  CHECK(probe(V4L2_COLORSPACE_BT2020).encoding == V4L2_YCBCR_ENC_709);
}

TEST_CASE("only a producer may describe its content, before its frames and within reason") {
  using videodev::ContentNote;
  constexpr std::uint32_t code = videodev::VIDIOC_CSCAM_CONTENT;
  Rig rig;
  File reader{rig, Role::capture};
  CHECK(reader.ioctl(code, ContentNote{.peak = 400}) == ENOTTY);
  File producer{rig, Role::input};
  const v4l2_pix_format format = set(producer, pix(V4L2_PIX_FMT_YUYV));
  CHECK(producer.ioctl(code, ContentNote{.peak = 10001}) == EINVAL);
  CHECK(producer.ioctl(code, ContentNote{.siting = 3}) == EINVAL);
  CHECK(producer.ioctl(code, ContentNote{.flags = ContentNote::paired}) == EINVAL);
  CHECK(producer.ioctl(code, ContentNote{.peak = 400}) == 0);
  write(producer, Bytes(format.sizeimage));
  CHECK(producer.ioctl(code, ContentNote{.peak = 400}) == EBUSY);
}

TEST_CASE("a second producer is refused, and the first goes on") {
  Rig rig;
  Producer first{rig};
  File second{rig, Role::input};
  CHECK(second.ioctl(VIDIOC_S_FMT, v4l2_format{.type = second.type}) == EBUSY);
  CHECK(second.ioctl(VIDIOC_REQBUFS, buffers(second, 2)) == EBUSY);
  CHECK(second.handle->write(Bytes(1), false).error == EBUSY);
  first.show(50);
  CHECK(rig.camera.producer()->frames == 2);
  first.handle.reset();
  CHECK(second.ioctl(VIDIOC_REQBUFS, buffers(second, 2)) == 0);
}

TEST_CASE("G_PARM gives the slower of the reader's rate and the producer's") {
  Rig rig;
  Producer producer{rig};
  rate(producer, VIDIOC_S_PARM, {1001, 30000});
  File reader{rig, Role::capture};
  CHECK(rate(reader, VIDIOC_G_PARM).denominator == 30000);
  CHECK(rate(reader, VIDIOC_S_PARM, {1, 60}).denominator == 30000);
  CHECK(rate(reader, VIDIOC_S_PARM, {2, 20}).denominator == 10);
}

TEST_CASE("handles are limited for each client and in all") {
  Rig rig{{.limits = {.handles = 3, .client_handles = 2}}};
  const File first{rig, Role::capture};
  File second{rig, Role::capture, first.id};
  CHECK(File{rig, Role::capture, first.id}.open_error == EMFILE);
  const File other{rig, Role::input};
  CHECK(other.open_error == 0);
  CHECK(File{rig, Role::capture}.open_error == EMFILE);
  second.handle.reset();
  CHECK(File{rig, Role::capture}.open_error == 0);
}

TEST_CASE("buffer memory is limited for each client and in all, and comes back") {
  constexpr std::uint64_t frame = 1 << 20;
  Rig rig{{.limits = {.client_memory = 3 * frame, .memory = 4 * frame}}};
  const auto granted = [](File& file) {
    set(file, pix(V4L2_PIX_FMT_GREY, 1024, 1024));
    v4l2_requestbuffers request = buffers(file, 256);
    const int error = file.ioctl(VIDIOC_REQBUFS, request);
    return error ? -error : static_cast<int>(request.count);
  };
  File first{rig, Role::capture};
  File second{rig, Role::capture};
  File third{rig, Role::input};
  CHECK(granted(first) == 3);
  CHECK(granted(second) == 1);
  CHECK(granted(third) == -ENOMEM);
  CHECK_FALSE(rig.camera.producer());
  first.handle.reset();
  CHECK(granted(third) == 3);
}

}  // namespace
}  // namespace cscam::test
