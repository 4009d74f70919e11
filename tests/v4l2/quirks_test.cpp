// Which intent a reader gets, and what the table of quirks changes.
#include "steps.hpp"

namespace cscam::test {
namespace {

using pixel::Intent;
using enum v4l2::AppSignature::Kind;

constexpr v4l2::AppSignature chromium{thread, "V4L2CaptureThre"};
constexpr v4l2::AppSignature gstreamer{library, "libgstvideo4linux2.so"};
constexpr v4l2::AppSignature obs{program, "obs"};

struct App : File {
  App(Rig& rig, const v4l2::AppSignature& signature) : File(rig, Role::capture) {
    caller.own_signature = signature;
  }

  bool is_offered(std::uint32_t fourcc) {
    for (v4l2_fmtdesc entry{.type = type}; ioctl(VIDIOC_ENUM_FMT, entry) == 0; ++entry.index) {
      if (entry.pixelformat == fourcc) return true;
    }
    return false;
  }
};

Intent intent_for(const v4l2_pix_format& wanted, const v4l2::Settings& settings = {},
                  const v4l2::AppSignature& signature = {}) {
  Rig rig{settings};
  App app{rig, signature};
  set(app, wanted);
  start(app, 1, 0);
  return rig.camera.readers().at(0).intent;
}

const v4l2_pix_format yuyv = pix(V4L2_PIX_FMT_YUYV);

TEST_CASE("rule 15: the intent is exact only for whoever names the curve or the primaries") {
  CHECK(intent_for(yuyv) == Intent::look);
  CHECK(intent_for(with_colorimetry(yuyv, hd_full)) == Intent::look);
  CHECK(intent_for(with_csc(yuyv)) == Intent::look);
  CHECK(intent_for(with_csc(yuyv, {.encoding = V4L2_YCBCR_ENC_709})) == Intent::look);
  CHECK(intent_for(with_csc(pix(V4L2_PIX_FMT_MJPEG), webcam)) == Intent::look);
  CHECK(intent_for(yuyv, {.default_colour = pixel::parse_spec("full")}) == Intent::look);

  CHECK(intent_for(with_csc(yuyv, {.colorspace = V4L2_COLORSPACE_REC709})) == Intent::exact);
  CHECK(intent_for(with_csc(yuyv, {.transfer = V4L2_XFER_FUNC_709})) == Intent::exact);
  CHECK(intent_for(yuyv, {.default_colour = pixel::parse_spec("bt709")}) == Intent::exact);
  CHECK(intent_for(with_colorimetry(yuyv, hd_full), {.implicit_csc = true}) == Intent::exact);
}

TEST_CASE("readers of one format and two intents each get their own") {
  Rig rig;
  const v4l2_pix_format grey = pix(V4L2_PIX_FMT_GREY);
  File exact{rig, Role::capture};
  File look{rig, Role::capture};
  set(exact, with_csc(grey, {V4L2_COLORSPACE_SRGB}));
  set(look, grey);
  REQUIRE(colorimetry_of(get(exact)) == colorimetry_of(get(look)));
  Producer producer{rig, with_colorimetry(grey, {V4L2_COLORSPACE_REC709})};
  producer.show(30);
  for (File* reader : {&exact, &look}) start(*reader, 1, 1);
  CHECK(contents(exact, dequeue(exact))[0] == 46);
  CHECK(contents(look, dequeue(look))[0] == 30);
}

TEST_CASE("a guess within ordinary SDR gets the look, and does not become the default") {
  const v4l2_pix_format guess = with_csc(yuyv, hd_full);
  CHECK(intent_for(guess, {}, gstreamer) == Intent::look);
  CHECK(intent_for(with_csc(yuyv, {V4L2_COLORSPACE_BT2020}), {}, gstreamer) == Intent::exact);
  CHECK(intent_for(guess, {.implicit_csc = true}, gstreamer) == Intent::exact);
  CHECK(intent_for(guess, {.quirks = false}, gstreamer) == Intent::exact);

  Rig rig;
  {
    App app{rig, gstreamer};
    CHECK(colorimetry_of(set(app, guess)) == hd_full);
  }
  File later{rig, Role::capture};
  CHECK(colorimetry_of(get(later)) == webcam);
}

TEST_CASE("an app is given what it assumes, and told so, unless something else was asked for") {
  const auto encoding = [](const v4l2::Settings& settings, const v4l2_pix_format& wanted = yuyv) {
    Rig rig{settings};
    App app{rig, obs};
    const std::uint32_t initial = get(app).ycbcr_enc;
    return std::pair{initial, set(app, wanted).ycbcr_enc};
  };
  constexpr std::uint32_t bt601 = V4L2_YCBCR_ENC_601;
  constexpr std::uint32_t bt709 = V4L2_YCBCR_ENC_709;
  CHECK(encoding({}) == std::pair{bt709, bt709});
  CHECK(encoding({}, with_csc(yuyv, webcam)) == std::pair{bt709, bt601});
  CHECK(encoding({.default_colour = pixel::parse_spec("ycbcr=601")}) == std::pair{bt601, bt601});
  CHECK(encoding({.default_colour_from_source = true}) == std::pair{bt601, bt601});
  CHECK(encoding({.quirks = false}) == std::pair{bt601, bt601});

  Rig rig;
  App player{rig, {program, "mpv"}};
  CHECK(set(player, pix(V4L2_PIX_FMT_YUYV, 720, 576)).ycbcr_enc == bt601);
  CHECK(set(player, pix(V4L2_PIX_FMT_YUYV, 1280, 534)).ycbcr_enc == bt709);
}

TEST_CASE("a producer that writes BT.709 without saying so is taken to, and no other is") {
  const auto encoding = [](Rig& rig, const v4l2::AppSignature& signature) {
    File producer{rig, Role::input};
    producer.caller.own_signature = signature;
    v4l2_pix_format echoed = get(producer);
    echoed.width = 1920;
    echoed.height = 1080;
    return set(producer, echoed).ycbcr_enc;
  };
  Rig rig;
  CHECK(encoding(rig, obs) == V4L2_YCBCR_ENC_709);
  CHECK(encoding(rig, {}) == V4L2_YCBCR_ENC_601);
  CHECK(encoding(rig, {program, "mpv"}) == V4L2_YCBCR_ENC_601);
  Rig told{{.input_colour = pixel::parse_spec("ycbcr=601")}};
  CHECK(encoding(told, obs) == V4L2_YCBCR_ENC_601);
  Rig plain{{.quirks = false}};
  CHECK(encoding(plain, obs) == V4L2_YCBCR_ENC_601);
}

TEST_CASE("JPEG is not listed for an app that misreads it, unless --formats names it") {
  const auto offered = [](const v4l2::Settings& settings) {
    Rig rig{settings};
    App app{rig, chromium};
    return app.is_offered(V4L2_PIX_FMT_MJPEG);
  };
  CHECK_FALSE(offered({}));
  CHECK(offered({.quirks = false}));
  CHECK(offered({.formats = {pixel::find_format(pixel::fourcc("MJPG"))}}));

  Rig rig;
  App first{rig, chromium};
  CHECK(set(first, pix(V4L2_PIX_FMT_MJPEG)).pixelformat == V4L2_PIX_FMT_MJPEG);
  App second{rig, chromium};
  CHECK(get(second).pixelformat == V4L2_PIX_FMT_YUYV);
}

TEST_CASE("a media library's read() before any ioctl is refused, unless --no-quirks") {
  const auto first_read = [](const v4l2::Settings& settings, const v4l2::AppSignature& signature) {
    Rig rig{settings};
    const Producer producer{rig};
    App app{rig, signature};
    v4l2::ReadResult piece;
    return app.handle->read(app.caller, 16, false, piece).error;
  };
  CHECK(first_read({}, obs) == 0);
  for (const char* name : {"libavformat", "libgstreamer", "libvlccore"}) {
    CHECK(first_read({}, {library, name}) == EINVAL);
    CHECK(first_read({.quirks = false}, {library, name}) == 0);
  }

  Rig rig;
  App ffmpeg{rig, {library, "libavformat"}};
  start(ffmpeg, 1, 0);
  CHECK(rig.camera.readers().at(0).quirk.empty());
}

TEST_CASE("TRY_FMT of a reply with another colorspace is S_FMT's answer, except for GStreamer") {
  const auto encodings = [](const v4l2::Settings& settings, Role role,
                            const v4l2::AppSignature& signature) {
    Rig rig{settings};
    File file{rig, role};
    file.caller.own_signature = signature;
    if (role == Role::both) file.type = V4L2_BUF_TYPE_VIDEO_OUTPUT;
    v4l2_pix_format probe = attempt(file, with_csc(yuyv));
    probe.colorspace = V4L2_COLORSPACE_REC709;
    const std::uint32_t tried = attempt(file, probe).ycbcr_enc;
    return std::pair{tried, set(file, probe).ycbcr_enc};
  };
  constexpr std::uint32_t bt601 = V4L2_YCBCR_ENC_601;
  constexpr std::uint32_t bt709 = V4L2_YCBCR_ENC_709;
  for (const auto& [kind, role] : {std::pair{v4l2::Kind::camera, Role::input},
                                   std::pair{v4l2::Kind::jpeg_encoder, Role::both}}) {
    CHECK(encodings({.kind = kind}, role, {}) == std::pair{bt601, bt601});
    CHECK(encodings({.kind = kind}, role, gstreamer) == std::pair{bt709, bt601});
    CHECK(encodings({.kind = kind, .quirks = false}, role, gstreamer) == std::pair{bt601, bt601});
  }
}

TEST_CASE("every signature leads to its own row") {
  for (const v4l2::Quirk& row : v4l2::quirks()) {
    if (row.sniffs_files || row.discards_first_frame) continue;
    for (const v4l2::AppSignature& signature : row.signatures) {
      if (signature.text.empty()) continue;
      Rig rig;
      App app{rig, signature};
      CHECK(app.handle->may_wait(VIDIOC_QUERYCAP));
      start(app, 1, 0);
      CHECK_FALSE(app.handle->may_wait(VIDIOC_QUERYCAP));
      CHECK(rig.camera.readers().at(0).quirk == row.name);
    }
  }
}

}  // namespace
}  // namespace cscam::test
