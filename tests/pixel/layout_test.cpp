// Every format as a source and as a target, in awkward shapes.
#include "cscam/pixel/spec.hpp"
#include "pixel/checks.hpp"
#include "pixel/instruction_sets.hpp"

namespace cscam::test {
namespace {

TEST_SUITE_BEGIN("layouts");

TEST_CASE("trials run on every instruction set from the best down to the baseline") {
  REQUIRE(!instruction_sets().empty());
  CHECK(instruction_sets().front().name == pixel::instruction_set());
  const std::string_view baseline = instruction_sets().back().name;
  CHECK((baseline == "EMU128" || baseline == "SSE2" || baseline == "SSSE3" || baseline == "NEON"));
}

TEST_CASE("every format converts to every other") {
  const Choose choose = seeded(1);
  for (const pixel::PixelFormat* source : raw_formats()) {
    for (const pixel::PixelFormat* target : raw_formats()) {
      check(random_trial(choose, {.strides = choose(2) == 0}, source, target));
    }
  }
}

TEST_CASE("the common formats convert to each other at every even width up to 400") {
  for (const char* source : {"YUYV", "NV12", "YU12", "RGB3", "XR24", "GREY"}) {
    for (const char* target : {"YUYV", "NV12", "YU12", "BGR3", "AR24"}) {
      for (int width = 2; width <= 400; width += 2) {
        Trial trial = trial_of(fmt::format("{}x2,{}", width, source),
                               fmt::format("{},{}", target, width % 6 == 0 ? "full" : ""));
        trial.seed = width + width / 4 % 2;
        check(trial);
      }
    }
  }
}

TEST_CASE("lines as long as the limit convert") {
  for (const auto& [source, target] : {std::pair{"YUYV", "NV12,full"},
                                       {"AR24", "P010,bt2020,pq"},
                                       {"RG12", "HSV3"},
                                       {"YUV9", "RGBP"},
                                       {"NV12", "8192x2"}}) {
    check(trial_of(fmt::format("{}x4,{}", pixel::largest_size.width, source), target));
  }
}

TEST_CASE("a large frame of YUYV converts to NV12, whether or not the target is aligned") {
  constexpr std::uint32_t one_byte_off = 3 << 7;
  for (const std::uint32_t seed : {0U, one_byte_off}) {
    Trial trial = trial_of("1920x1080,YUYV", "NV12");
    trial.seed = seed;
    check(trial);
  }
}

TEST_CASE("rule 4: padding is neither read as picture nor written") {
  const Choose choose = seeded(4);
  for (const pixel::PixelFormat* format : raw_formats()) {
    check(random_trial(choose, {.strides = true}, format, format));
    check(random_trial(choose, {.strides = true, .linear_light = true}, format, nullptr));
    check(random_trial(choose, {.strides = true, .linear_light = true}, nullptr, format));
  }
}

TEST_CASE("rule 9: with every colorimetry field at DEFAULT, a frame comes through byte for byte") {
  for (const pixel::PixelFormat* format : raw_formats()) {
    const Trial trial = trial_of("36x8,bt2020,pq," + pixel::to_string(format->fourcc), "");
    const Choose choose = seeded(9);
    Bytes frame(trial.source.frame_bytes());
    for (std::uint8_t& byte : frame) byte = choose(256);
    CAPTURE(pixel::to_string(trial.source));
    CHECK(run_plan(trial, frame) == frame);
  }
}

TEST_CASE("deep formats keep their precision") {
  for (const auto& [source, target] : {std::pair{"Y16", "Y16-BE"},
                                       {"Y16", "Y12,limited"},
                                       {"Y10", "Y16"},
                                       {"Y16", "RG16"},
                                       {"RG16", "BYR2"},
                                       {"BA12", "Y16"},
                                       {"P010", "full"},
                                       {"P010,bt2020", "ycbcr=709"},
                                       {"P010", "RG12"},
                                       {"GR16", "P010"}}) {
    check(trial_of(fmt::format("260x16,{}", source), target, Pattern::colours));
  }
}

TEST_CASE("a plan refuses a compressed source, and says what it does to a raw one") {
  CHECK_THROWS_AS(pixel::Plan(format_of("16x16,mjpeg"), format_of("16x16,yuyv")),
                  std::invalid_argument);
  const pixel::Plan plan{format_of("16x16,yuyv"), format_of("8x8,nv12,bt2020")};
  CHECK(plan.source() == format_of("16x16,yuyv"));
  CHECK(plan.target() == format_of("8x8,nv12,bt2020"));
  CHECK(!plan.stages().empty());
}

TEST_SUITE_END();

}  // namespace
}  // namespace cscam::test
