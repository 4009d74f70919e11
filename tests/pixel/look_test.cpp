// The look intent, and the facts about a source that colorimetry cannot express.
#include <cmath>

#include "pixel/checks.hpp"

#include "cscam/pixel/spec.hpp"
#include "pixel/all_values.hpp"
#include "reference/light.hpp"

namespace cscam::test {
namespace {

Bytes looked(std::string_view source, std::string_view target, const Bytes& frame,
             const pixel::Content& content = {}) {
  Trial trial = trial_of(source, target);
  trial.rendering = {pixel::Intent::look, content};
  return run_plan(trial, frame);
}

Bytes words(std::initializer_list<double> signals) {
  Bytes bytes;
  for (const double signal : signals) {
    const long code = std::lround(signal * 65535);
    bytes.insert(bytes.end(),
                 {static_cast<std::uint8_t>(code), static_cast<std::uint8_t>(code >> 8)});
  }
  return bytes;
}

double pq(double nits) {
  return reference::to_signal(V4L2_XFER_FUNC_SMPTE2084, nits / 100);
}

TEST_SUITE_BEGIN("look");

TEST_CASE("ordinary SDR keeps its codes, which the exact intent moves") {
  const Bytes card{30, 30, 30, 85, 85, 85, 160, 160, 160, 194, 150, 130};
  for (const char* from : {"srgb", "bt709", "smpte170m", "smpte240m", "470bg"}) {
    for (const char* to : {"srgb", "bt709", "smpte170m", "smpte240m", "470bg"}) {
      CHECK(looked(fmt::format("4x1,RGB3,{}", from), to, card) == card);
    }
  }
  CHECK(run_plan(trial_of("4x1,RGB3,srgb", "bt709"), card)[0] == 15);
}

TEST_CASE("a wide gamut is converted, and its greys keep their codes") {
  const Bytes seen = looked("2x1,RGB3,bt2020", "srgb", {30, 30, 30, 160, 100, 100});
  CHECK(Bytes(seen.begin(), seen.begin() + 3) == Bytes{30, 30, 30});
  CHECK(seen[3] > 180);
}

TEST_CASE("linear light is converted") {
  CHECK(looked("1x1,GREY,linear", "xfer=srgb", {55}) == Bytes{128});
}

TEST_CASE("tone mapping keeps shadows and mid-tones, and rolls highlights off up to the peak") {
  // The greys 30, 85, 160 and 200 of a picture whose white is 203 cd/m², then highlights.
  const Bytes hdr = words({pq(2.636), pq(18.44), pq(71.36), pq(117.2), pq(203), pq(400), pq(1000)});
  for (const char* target : {"GREY,srgb", "GREY,bt709"}) {
    CHECK(looked("7x1,Y16,bt2020,pq", target, hdr) == Bytes{30, 85, 160, 198, 225, 242, 255});
  }
  CHECK(looked("7x1,Y16,pq", "GREY,srgb", hdr, {.peak = 400}) ==
        Bytes{30, 85, 160, 199, 228, 255, 255});
  CHECK(looked("7x1,Y16,pq", "GREY,srgb", hdr, {.peak = 100}) ==
        Bytes{30, 85, 160, 200, 255, 255, 255});
}

TEST_CASE("tone mapping keeps the hue of a highlight, even above the peak") {
  for (const double nits : {500, 4000}) {
    const Bytes seen =
        looked("1x1,RGB6,pq", "RGB3,linear", words({pq(nits), pq(nits / 2), pq(nits / 8)}));
    CHECK(std::abs(seen[0] - 2 * seen[1]) <= 2);
    CHECK(std::abs(seen[0] - 8 * seen[2]) <= 5);
  }
}

TEST_CASE("HLG at 75 % is reference white, as ITU-R BT.2408 has it") {
  const Bytes seen = looked("3x1,Y16,bt2020", "Y10,pq", words({0.38, 0.75, 1}), {.hlg = true});
  const auto signal = [&](std::size_t at) {
    return (seen[2 * at] | seen[2 * at + 1] << 8) / 1023.0;
  };
  CHECK(std::abs(signal(0) - pq(26)) < 0.002);
  CHECK(std::abs(signal(1) - pq(203)) < 0.002);
  CHECK(std::abs(signal(2) - pq(1000)) < 0.002);
}

TEST_CASE("HDR to every colorimetry is within the bounds") {
  const Choose choose = seeded(12);
  for (const bool hlg : {false, true}) {
    for (const Colorspace colorspace : all_colorspaces) {
      for (const Transfer transfer : all_transfers) {
        const char* format =
            std::array{"YU12", "YUYV", "XR24", "P010", "NV12,xv709", "NV12,bt2020c"}[choose(6)];
        Trial trial = trial_of("260x16,P010,bt2020,pq",
                               fmt::format("{},colorspace={},xfer={}", format,
                                           to_string(colorspace), to_string(transfer)),
                               choose(4) == 0 ? Pattern::codes : Pattern::colours);
        trial.rendering = {
            pixel::Intent::look,
            {.peak = std::array{150.0, 600.0, 1000.0, 10000.0}[choose(4)], .hlg = hlg}};
        check(trial);
      }
    }
    Trial usual = trial_of("512x256,P010,bt2020,pq", "YU12,srgb", Pattern::colours);
    usual.rendering = {pixel::Intent::look, {.hlg = hlg}};
    check(usual);
  }
}

TEST_CASE("alpha that is meant is shown over black, and any other is dropped") {
  const Bytes white{255, 255, 255, 64};
  CHECK(looked("1x1,AB24", "RGB3", white, {.over_black = true}) == Bytes{64, 64, 64});
  CHECK(looked("1x1,AB24", "AR24", white, {.over_black = true}) == white);
  CHECK(looked("1x1,AB24", "RGB3", white) == Bytes{255, 255, 255});
  CHECK(looked("1x1,AB24,premul-alpha=1", "RGB3", Bytes(4, 64), {.over_black = true}) ==
        Bytes(3, 64));
}

TEST_CASE("left-sited chroma stays on its own pixel, and others get the mean") {
  const Bytes frame{0, 0, 0, 0, 0, 0, /* Cb */ 100, 200, 100, /* Cr */ 0, 0, 0};
  const auto blue = [&](const Trial& trial) {
    const Bytes planes = run_plan(trial, frame);
    return Bytes(planes.begin() + 6, planes.begin() + 12);
  };
  Trial trial = trial_of("6x1,422P", "YM24");
  CHECK(blue(trial) == Bytes{100, 100, 200, 200, 100, 100});
  trial.rendering.content.siting = pixel::Siting::left;
  CHECK(blue(trial) == Bytes{100, 150, 200, 150, 100, 100});
  trial.options.adjustments.flip_horizontal = true;
  CHECK(blue(trial) == Bytes{100, 100, 150, 200, 150, 100});
  CHECK(looked("6x1,422P", "422P", frame, {.siting = pixel::Siting::left}) == frame);
}

TEST_CASE("an odd size is rounded up by repeating its edge, and stays sharp") {
  CHECK(looked("3x3,GREY", "4x4", {0, 255, 9, 255, 0, 255, 0, 255, 7}) ==
        Bytes{0, 255, 9, 9, 255, 0, 255, 255, 0, 255, 7, 7, 0, 255, 7, 7});
}

TEST_CASE("siting and alpha go with any formats and geometry") {
  const Choose choose = seeded(13);
  for (int count = 0; count < 800; ++count) {
    Trial trial = random_trial(
        choose, {.fields = count % 3 == 0, .controls = true, .scaling = count % 2 == 0});
    trial.options.adjustments = {.flip_horizontal = choose(2) == 1,
                                 .flip_vertical = choose(2) == 1};
    trial.rendering.content = {.over_black = true, .siting = static_cast<pixel::Siting>(choose(3))};
    check(trial);
  }
}

TEST_CASE("any colorimetry goes with any formats") {
  const Choose choose = seeded(11);
  for (int count = 0; count < 800; ++count) {
    Trial trial = random_trial(choose, {.linear_light = true, .controls = count % 4 == 0});
    trial.rendering.intent = pixel::Intent::look;
    check(trial);
  }
}

TEST_SUITE_END();

}  // namespace
}  // namespace cscam::test
