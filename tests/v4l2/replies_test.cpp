// Clients that send our replies back edited, or do not read them.
#include "steps.hpp"

namespace cscam::test {
namespace {

template <class Change>
v4l2_pix_format edited(v4l2_pix_format format, const Change& change) {
  change(format);
  return format;
}

void to_yv12(v4l2_pix_format& format) {
  format.pixelformat = V4L2_PIX_FMT_YVU420;
}

TEST_CASE("rule 4: a stride that is left over from a reply is not padding") {
  for (const Role role : {Role::capture, Role::input}) {
    Rig rig;
    File file{rig, role};
    const v4l2_pix_format first = get(file);
    REQUIRE(first.bytesperline == 2560);
    CHECK(attempt(file, edited(first, to_yv12)).bytesperline == 1280);
    CHECK(attempt(file, edited(first, [](auto& format) { format.width = 640; })).bytesperline ==
          1280);
    CHECK(attempt(file, edited(first,
                               [](auto& format) {
                                 to_yv12(format);
                                 format.sizeimage = 0;
                               }))
              .bytesperline == 1280);

    // From a reply that is no longer the format, and from one that never was.
    set(file, pix(V4L2_PIX_FMT_GREY));
    CHECK(set(file, edited(first, to_yv12)).bytesperline == 1280);
    CHECK(set(file, edited(attempt(file, pix(V4L2_PIX_FMT_RGB24)), to_yv12)).bytesperline == 64);
  }
}

TEST_CASE("rule 4: padding that is meant is honoured, even if a reply had that stride") {
  for (const Role role : {Role::capture, Role::input}) {
    Rig rig;
    File file{rig, role};
    const v4l2_pix_format first = get(file);
    CHECK(attempt(file, edited(first, [](auto& format) { format.bytesperline = 4096; }))
              .bytesperline == 4096);
    CHECK(attempt(file, edited(first,
                               [](auto& format) {
                                 to_yv12(format);
                                 format.sizeimage = 2560 * 720 * 3 / 2;
                               }))
              .bytesperline == 2560);

    v4l2_pix_format fresh = pix(V4L2_PIX_FMT_GREY, 1280, 720);
    fresh.bytesperline = 2560;
    const v4l2_pix_format tried = attempt(file, fresh);
    CHECK(tried.bytesperline == 2560);
    CHECK(set(file, tried).bytesperline == 2560);
  }
}

TEST_CASE("rule 1: S_FMT answers as the TRY_FMT before it, however old the edited reply is") {
  for (const Role role : {Role::capture, Role::input}) {
    for (std::uint32_t later_replies = 0; later_replies < 6; ++later_replies) {
      CAPTURE(later_replies);
      Rig rig;
      File file{rig, role};
      const v4l2_pix_format request = edited(attempt(file, pix(V4L2_PIX_FMT_RGB24)), to_yv12);
      for (std::uint32_t i = 0; i < later_replies; ++i)
        attempt(file, pix(V4L2_PIX_FMT_GREY, 10 + i));
      v4l2_pix_format tried = attempt(file, request);
      v4l2_pix_format chosen = set(file, request);
      CHECK(std::ranges::equal(bytes_of(tried), bytes_of(chosen)));
    }
  }
}

TEST_CASE("--implicit-csc does not take a reply's range for a wish of another colour model") {
  Rig rig{{.implicit_csc = true}};
  File file{rig, Role::capture};
  const auto to_rgb = [](auto& format) { format.pixelformat = V4L2_PIX_FMT_RGB24; };
  CHECK(set(file, edited(get(file), to_rgb)).quantization == V4L2_QUANTIZATION_FULL_RANGE);
}

/// The errno of each write, and then how many frames reached the camera.
std::vector<int> outcomes(const v4l2_pix_format& wanted,
                          std::initializer_list<std::size_t> writes) {
  Rig rig{{.limits = {.size = {64, 48}}}};
  File producer{rig, Role::input};
  set(producer, wanted);
  std::vector<int> results;
  for (const std::size_t size : writes)
    results.push_back(producer.handle->write(Bytes(size), false).error);
  results.push_back(static_cast<int>(rig.camera.producer()->frames));
  return results;
}

TEST_CASE("a producer that ignores S_FMT's reply gets an error, and none of its bytes are shown") {
  constexpr std::size_t frame = 64 * 48 * 2;
  CHECK(outcomes(pix(V4L2_PIX_FMT_H264), {900, frame - 900, frame}) ==
        std::vector{0, EINVAL, EINVAL, 0});
  CHECK(outcomes(pix(V4L2_PIX_FMT_H264), {2 * frame}) == std::vector{EINVAL, 0});
  CHECK(outcomes(pix(V4L2_PIX_FMT_YUYV, 63), {frame - 96, frame - 96}) ==
        std::vector{0, EINVAL, 0});
  CHECK(outcomes(pix(V4L2_PIX_FMT_YUYV, 128, 96), {4 * frame}) == std::vector{EINVAL, 0});
}

TEST_CASE("a producer that follows S_FMT's reply goes on") {
  constexpr std::size_t frame = 64 * 48 * 2;
  CHECK(outcomes(pix(V4L2_PIX_FMT_H264), {frame, 1, frame - 1}) == std::vector{0, 0, 0, 2});
  CHECK(outcomes(pix(V4L2_PIX_FMT_YUYV, 63), {2048, 2048, 2048}) == std::vector{0, 0, 0, 1});
}

TEST_CASE("a producer may have any rate, or none, and readers are told one that they can set") {
  Rig rig;
  Producer producer{rig};
  File reader{rig, Role::capture};
  const auto rate = [](File& file, std::uint32_t code, v4l2_fract interval = {}) {
    v4l2_streamparm parameters{.type = file.type, .parm = {.output = {.timeperframe = interval}}};
    REQUIRE(file.ioctl(code, parameters) == 0);
    const v4l2_fract reply = parameters.parm.output.timeperframe;
    return camera::Interval{reply.numerator, reply.denominator};
  };
  CHECK(rate(producer, VIDIOC_S_PARM, {1, 1000}) == camera::Interval{1, 1000});
  CHECK(rate(reader, VIDIOC_G_PARM) == camera::Interval{1, 240});
  CHECK(rate(producer, VIDIOC_S_PARM, {UINT32_MAX, 1}) == camera::Interval{UINT32_MAX, 1});
  CHECK(rate(reader, VIDIOC_G_PARM) == camera::Interval{60, 1});
  rate(producer, VIDIOC_S_PARM, {1, 0});
  CHECK(rate(reader, VIDIOC_G_PARM) == camera::Interval{1, 30});
}

}  // namespace
}  // namespace cscam::test
