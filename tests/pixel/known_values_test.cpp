// Values from the standards and the kernel, which hold the reference and the library alike.
#include <algorithm>
#include <numbers>

#include "pixel/checks.hpp"
#include "reference/accuracy.hpp"
#include "reference/describe.hpp"
#include "reference/layout.hpp"

namespace cscam::test {
namespace {

Bytes run_reference(const Trial& trial, const Bytes& frame) {
  const reference::Format target = reference::describe(trial.target);
  return reference::write_samples(
      target, reference::convert(reference::describe(trial.source), frame, target,
                                 reference::describe(trial.options.adjustments)));
}

/// The reference must give `expected`, and the library must come within `slack` of it.
void check_known(std::string_view source, std::string_view target, const Bytes& frame,
                 const Bytes& expected, int slack = 1, const pixel::Adjustments& controls = {}) {
  Trial trial = trial_of(source, target);
  trial.options.adjustments = controls;
  const Bytes actual = run_plan(trial, frame);
  INFO(fmt::format("{} to {}", source, target), " gives ", actual, "for ", expected);
  CHECK(run_reference(trial, frame) == expected);
  CHECK(
      std::ranges::equal(actual, expected, [&](int a, int b) { return std::abs(a - b) <= slack; }));
}

TEST_SUITE_BEGIN("known values");

TEST_CASE("the red of the kernel's colour bars, in other primaries and curves") {
  const std::pair<const char*, std::array<int, 3>> rows[] = {
      {"xfer=709", {2939, 547, 547}},      {"pq", {1812, 886, 886}},
      {"bt2020", {2351, 912, 648}},        {"bt2020,pq", {1648, 1091, 947}},
      {"470m,xfer=709", {2440, 649, 657}}, {"dcip3,xfer=709", {2747, 747, 650}},
  };
  const Bytes red{191, 50, 50};
  for (const auto& row : rows) {
    const Trial trial = trial_of("1x1,RGB3", row.first);
    const reference::Samples exact = reference::convert(reference::describe(trial.source), red,
                                                        reference::describe(trial.target));
    const Bytes actual = run_plan(trial, red);
    INFO(std::string{row.first});
    for (int channel = 0; channel < 3; ++channel) {
      // The kernel truncates, on a scale of 255 x 16.
      CHECK(std::abs(exact[channel].at(0, 0) * 16 - (row.second[channel] + 0.5)) <= 0.75);
      CHECK(std::abs(actual[channel] - row.second[channel] / 16.0) < 1.5);
    }
  }
}

TEST_CASE("the primary colours in each Y'CbCr encoding") {
  const Bytes primaries{255, 0, 0, 0, 255, 0, 0, 0, 255};
  check_known("3x1,RGB3", "YM24,ycbcr=601", primaries, {81, 145, 41, 90, 54, 240, 240, 34, 110});
  check_known("3x1,RGB3", "YM24,ycbcr=709", primaries, {63, 173, 32, 102, 42, 240, 240, 26, 118});
  check_known("3x1,RGB3", "YM24,ycbcr=bt2020", primaries, {74, 164, 29, 97, 47, 240, 240, 25, 119});
  check_known("3x1,RGB3", "YM24,full", primaries, {76, 150, 29, 85, 44, 255, 255, 21, 107});
  check_known("3x1,RGB3,bt2020", "YM24,ycbcr=bt2020c", primaries,
              {126, 196, 62, 70, 33, 240, 240, 21, 101});
}

TEST_CASE("black and white in each range and depth") {
  check_known("2x1,GREY", "limited", {0, 255}, {16, 235}, 0);
  check_known("4x1,GREY,limited", "full", {0, 16, 235, 255}, {0, 0, 255, 255}, 0);
  check_known("2x1,RGB3", "YUYV", {0, 0, 0, 255, 255, 255}, {16, 128, 235, 128}, 0);
  check_known("2x1,YUYV", "RGB3", {16, 128, 235, 128}, {0, 0, 0, 255, 255, 255}, 0);
  check_known("2x1,YUYV", "RGB3,limited", {8, 128, 240, 128}, {8, 8, 8, 240, 240, 240}, 0);
  check_known("2x1,GREY", "Y16-BE", {1, 255}, {1, 1, 255, 255}, 0);
  check_known("2x1,GREY,limited", "Y10", {16, 235}, {64, 0, 172, 3}, 0);
  check_known("2x1,RGBP", "RGB3", {0, 0, 255, 255}, {0, 0, 0, 255, 255, 255}, 0);
  check_known("2x2,NV12", "P010", {16, 235, 16, 235, 128, 240},
              {0, 16, 0, 235, 0, 16, 0, 235, 0, 128, 0, 240}, 0);
}

TEST_CASE("white stays white and black stays black through every curve") {
  const Bytes black_and_white{16, 128, 235, 128};
  for (const char* target : {"bt709", "bt2020", "470m", "dcip3", "oprgb", "linear"}) {
    check_known("2x1,YUYV", target, black_and_white, black_and_white, 0);
  }
  // 100 cd/m² is 0.508 in PQ, and anything brighter clips.
  check_known("2x1,YUYV", "bt2020,pq", black_and_white, {16, 128, 127, 128});
  check_known("2x1,YUYV,bt2020,pq", "bt709", {128, 128, 235, 128}, {235, 128, 235, 128}, 0);
}

TEST_CASE("hue, saturation and value") {
  const Bytes colours{255, 0, 0, 0, 200, 0, 100, 100, 200, 255, 0, 1, 90, 90, 90};
  check_known("5x1,RGB3", "HSV3", colours,
              {0, 255, 255, 60, 255, 200, 120, 128, 200, 0, 255, 255, 0, 0, 90});
  check_known("1x1,RGB3", "HSV3,hsv=256", {0, 255, 255}, {128, 255, 255});
  check_known("1x1,HSV3", "RGB3", {30, 255, 200}, {200, 200, 0});
}

TEST_CASE("rule 11: alpha is premultiplied and restored, and a source without it is opaque") {
  check_known("1x1,rgba", "premul-alpha=1", {128, 192, 255, 128}, {64, 96, 128, 128}, 0);
  check_known("1x1,rgba,premul-alpha=1", "premul-alpha=0", {64, 96, 128, 128},
              {128, 191, 255, 128});
  check_known("1x1,rgba,premul-alpha=1", "RGB3", {0, 0, 0, 0}, {0, 0, 0}, 0);
  check_known("1x1,rgb0", "rgba,premul-alpha=1", {1, 2, 3, 0}, {1, 2, 3, 255}, 0);
}

TEST_CASE("rule 11: colour is converted straight") {
  // White is white on any curve, but mid-grey is not.
  check_known("1x1,rgba,premul-alpha=1", "linear", {128, 128, 128, 128}, {128, 128, 128, 128}, 0);
}

TEST_CASE("rule 14: RAW changes no primaries, and xvYCC carries colours beyond them") {
  check_known("1x1,RGB3,colorspace=raw", "colorspace=bt2020", {200, 10, 90}, {200, 10, 90}, 0);
  const Bytes wide_green{60, 160, 80};
  const auto round_trip = [&](const std::string& encoding) {
    const Bytes narrow =
        run_plan(trial_of("1x1,RGB3,bt2020", "YM24,bt709," + encoding), wide_green);
    return run_plan(trial_of("1x1,YM24,bt709," + encoding, "RGB3,bt2020"), narrow)[0];
  };
  CHECK(std::abs(round_trip("ycbcr=xv709") - 60) <= 3);
  CHECK(round_trip("ycbcr=709") > 80);
}

TEST_CASE("chroma is repeated going up and averaged going down") {
  check_known("2x2,NV12", "NV24", {1, 2, 3, 4, 50, 60},
              {1, 2, 3, 4, 50, 60, 50, 60, 50, 60, 50, 60}, 0);
  check_known("2x2,NV24", "NV12", {1, 2, 3, 4, 10, 0, 20, 0, 30, 0, 60, 200}, {1, 2, 3, 4, 30, 50},
              0);
}

TEST_CASE("a mosaic is filled in from the nearest samples of each colour") {
  check_known("4x2,RGGB", "RGB3", {10, 20, 30, 40, 60, 70, 80, 90},
              {10, 40, 70, 20, 20, 70, 30, 55, 80, 30, 40, 90,  //
               10, 60, 70, 20, 45, 70, 30, 80, 80, 30, 60, 90});
}

TEST_CASE("picture controls") {
  const Bytes pixels{66, 148, 116, 128};
  check_known("2x1,YUYV", "", pixels, {76, 148, 126, 128}, 1, {.brightness = 10.0 / 219});
  check_known("2x1,YUYV", "", pixels, {41, 138, 66, 128}, 1, {.contrast = 0.5});
  check_known("2x1,YUYV", "", pixels, {66, 128, 116, 128}, 0, {.saturation = 0});
  check_known("2x1,YUYV", "", pixels, {66, 128, 116, 148}, 1, {.hue = std::numbers::pi / 2});
  check_known("2x2,GREY", "", {1, 2, 3, 4}, {2, 1, 4, 3}, 0, {.flip_horizontal = true});
  check_known("2x2,GREY", "", {1, 2, 3, 4}, {3, 4, 1, 2}, 0, {.flip_vertical = true});
}

TEST_CASE("fields") {
  const Bytes lines{10, 20, 50, 80};
  check_known("1x4,GREY,interlaced", "seq_tb", lines, {10, 50, 20, 80}, 0);
  check_known("1x4,GREY,interlaced", "seq_bt", lines, {20, 80, 10, 50}, 0);
  check_known("1x4,GREY,seq_bt", "alternate", lines, {50, 80, 10, 20}, 0);
  check_known("1x4,GREY", "bottom", lines, {20, 80}, 0);
  check_known("1x4,GREY,interlaced_tb", "progressive", lines, {10, 30, 50, 50});
  check_known("1x4,GREY,interlaced_bt", "progressive", lines, {20, 20, 50, 80});
  check_known("1x2,GREY,bottom", "progressive", {20, 80}, {20, 20, 50, 80});
}

TEST_CASE("scaling aligns pixel centres, and borders are black") {
  check_known("2x1,GREY", "4x2", {0, 200}, {0, 50, 150, 200, 0, 50, 150, 200});
  check_known("4x2,GREY", "2x1", {0, 20, 100, 200, 0, 60, 100, 200}, {20, 150});
  check_known("2x1,YUYV", "6x1", {1, 2, 3, 4}, {16, 128, 16, 128, 1, 2, 3, 4, 16, 128, 16, 128}, 0);
}

TEST_CASE("the yardstick notices a wrong sample, a bias and a skipped conversion") {
  const Trial trial = trial_of("64x64,YU12,srgb", "full");
  const reference::Format source = reference::describe(trial.source);
  const Bytes frame = reference::make_frame(source, Pattern::colours, 1);
  const reference::Expectation expected{source, frame, reference::describe(trial.target)};
  Bytes output = run_reference(trial, frame);
  CHECK(expected.errors_of(output).worst == 0);
  CHECK(expected.errors_of(frame).worst > 10);
  for (std::size_t at = 0; at < 1024; ++at) output[at] -= output[at] > 0;
  CHECK(expected.errors_of(output).worst == 1);
  CHECK(!expected.errors_of(output).has_no_bias());
  output.back() ^= 4;
  CHECK(expected.errors_of(output).worst == 4);
}

TEST_SUITE_END();

}  // namespace
}  // namespace cscam::test
